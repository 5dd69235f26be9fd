// `mach/env`: a binding for each variable.
import { Fault } from "../edn/fault.ts";
import { entriesOf, type Form } from "../edn/form.ts";
import { printForm } from "../edn/print.ts";
import type { Binding } from "../eval/binding.ts";
import type { FrameOwner, Scope } from "../eval/context.ts";
import { FormBinding } from "../eval/definitions.ts";
import { itemsOfDirective, nameOfKey } from "./document.ts";

export function readEnvironment(form: Form | undefined, scope: Scope, owner?: FrameOwner): Binding[] {
  const items = itemsOfDirective("mach/env", form, "map", '{"CC" "clang"}');
  return entriesOf({ items }).map(([key, value]) => {
    const name = nameOfKey(key).replace(/^:/, "");
    if (!("value" in key) || !/^[^=\0]+$/.test(name))
      throw new Fault(`${printForm(key)} cannot name an environment variable`, { place: key });
    return new FormBinding({ name, form: value, scope, role: "variable", owner, isData: true });
  });
}
