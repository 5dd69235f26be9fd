// What a build and `--check` say of a symbol that `mach/juxt` makes nil.
import { Fault } from "../edn/fault.ts";
import type { Form } from "../edn/form.ts";

export function freeSymbolWarning(name: string, place: Form): Fault {
  return new Fault(`${name} is nil, because the import does not give it`, {
    place,
    hint: `If that is meant, say so in the import: {${name} nil}`,
  });
}
