// Values from the command line: `--constant`, `NAME=value` and what follows `--`.
import { Fault } from "../edn/fault.ts";
import { entriesOf, type Form } from "../edn/form.ts";
import { readAll } from "../edn/reader.ts";
import { didYouMean } from "../edn/suggest.ts";
import { GivenBinding, type MapEntry } from "../eval/definitions.ts";
import { literalValue } from "../eval/value.ts";
import { nameOfKey } from "./document.ts";

export interface Given {
  /** EDN maps, each merged over `mach/constant`. */
  readonly constants?: readonly string[];
  /** Strings that replace the constants and props of these names. */
  readonly values?: Readonly<Record<string, string>>;
  /** What expressions see as `args`. */
  readonly args?: readonly string[];
  /** As if the Machfile said `mach/juxt true`. */
  readonly juxt?: boolean;
}

export class Overrides {
  readonly args: GivenBinding;
  readonly juxt: boolean;
  readonly constants: readonly MapEntry[];
  private readonly values: ReadonlyMap<string, string>;
  /** A name that the Machfile has is not also overridden in an extension that happens to use it. */
  private readonly ownNames = new Set<string>();
  private readonly offered = new Set<string>();

  constructor({ constants = [], values = {}, args = [], juxt = false }: Given) {
    this.juxt = juxt;
    this.args = new GivenBinding("args", args);
    this.values = new Map(Object.entries(values));
    this.constants = constants.flatMap(readConstants);
  }

  /** The replacement for a constant or prop, if one was given. */
  find(name: string, inExtension: boolean): GivenBinding | undefined {
    if (inExtension && this.ownNames.has(name)) return undefined;
    if (!inExtension) this.ownNames.add(name);
    this.offered.add(name);
    const value = this.values.get(name);
    return value === undefined ? undefined : new GivenBinding(name, value);
  }

  /** Call once every constant and prop has been offered to `find`. */
  refuseUnknownNames(): void {
    for (const name of this.values.keys()) {
      if (this.offered.has(name)) continue;
      const known =
        this.offered.size > 0
          ? `It has: ${[...this.offered].join(", ")}`
          : "Declare it in mach/constant or mach/props.";
      throw new Fault(`the Machfile has no constant or prop named ${name}`, {
        hint: didYouMean(name, this.offered) ?? known,
      });
    }
  }
}

function readConstants(text: string): MapEntry[] {
  const source = { name: "--constant", text };
  const forms = readAll(source, new Set());
  if (forms.length !== 1 || forms[0].kind !== "map") {
    throw new Fault("--constant takes one map", {
      place: forms.at(-1),
      hint: `For example: --constant '{stage "prod"}'`,
    });
  }
  return entriesOf(forms[0]).map(([key, form]: [Form, Form]) => {
    const value = literalValue(form);
    if (value === undefined) throw new Fault("--constant takes plain data", { place: form });
    return { key, binding: new GivenBinding(nameOfKey(key), value) };
  });
}
