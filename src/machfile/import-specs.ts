// The syntax of imports: `[source args & options]` and `name #import [extension/target args]`.
import { asFault, Fault } from "../edn/fault.ts";
import { entriesOf, type Form, type StringForm, type SymbolForm, type Tagged } from "../edn/form.ts";
import { abbreviate, printForm } from "../edn/print.ts";
import type { Place } from "../edn/source.ts";
import { type Document, itemsOfDirective, type Reporter } from "./document.ts";

export interface Import {
  readonly source: SymbolForm | StringForm;
  /** A URL, a path or the name of an extension. */
  readonly name: string;
  readonly args: readonly (readonly [string, Form])[];
  readonly renames: Map<string, string>;
  /** The targets that the options name, which the extension must have. */
  readonly mentioned: [string, Place][];
  alias?: string;
  referred?: Set<string>;
  /** For `#import`: the one target, and the key that it stands under. */
  readonly single?: { readonly name: string; readonly key: Form };
}

const EXAMPLE = '[[aws {aws-profile "team"} :as aws]]';

export function importsOf({ directives, entries }: Document, reporter: Reporter): Import[] {
  const readers = [
    ...itemsOfDirective("mach/import", directives.get("mach/import"), "vector", EXAMPLE).map(
      (form) => () => readImport(form),
    ),
    ...entries.flatMap(([key, form]) =>
      form.kind === "tagged" && form.tag === "import" ? [() => readSingle(key, form)] : [],
    ),
  ];
  return readers.flatMap((read) => {
    try {
      return [read()];
    } catch (error) {
      reporter.fault(asFault(error));
      return [];
    }
  });
}

function readImport(form: Form): Import {
  const [source, ...rest] = form.kind === "vector" ? form.items : [form];
  if (source?.kind !== "symbol" && source?.kind !== "string") {
    throw new Fault("an import starts with a name, a path or a URL", {
      place: source ?? form,
      hint: `For example: mach/import ${EXAMPLE}`,
    });
  }
  const args = rest[0]?.kind === "map" || rest[0]?.kind === "nil" ? rest.shift() : undefined;
  const pairs = args?.kind === "map" ? entriesOf(args) : [];
  const spec: Import = {
    source,
    name: source.value,
    args: pairs.map(([key, value]) => [symbolName(key, key), value]),
    renames: new Map(),
    mentioned: [],
  };
  const mention = (name: Form): string => (spec.mentioned.push([symbolName(name, name), name]), symbolName(name, name));

  for (let option; (option = rest.shift());) {
    const value = rest.shift();
    const name = option.kind === "keyword" ? option.value : undefined;
    if (name === "as") spec.alias = symbolName(value, option);
    else if (name === "refer" && value?.kind === "vector") spec.referred = new Set(value.items.map(mention));
    else if (name === "refer" && value?.kind === "keyword" && value.value === "all") spec.referred = undefined;
    else if (name === "rename" && value?.kind === "map")
      for (const [from, to] of entriesOf(value)) spec.renames.set(mention(from), symbolName(to, to));
    else if (name === "rename" && value) spec.renames.set(mention(value), symbolName(rest.shift(), option));
    else {
      const hint = "After the map of arguments come :as name, :refer [target …] and :rename {old new}.";
      throw new Fault(`${abbreviate(printForm(option))} is not understood in an import`, { place: option, hint });
    }
  }
  return spec;
}

function readSingle(key: Form, { form }: Tagged): Import {
  const spec = readImport(form);
  const slash = spec.name.lastIndexOf("/");
  if (spec.source.kind !== "symbol" || slash < 1) {
    throw new Fault("#import names an extension and one of its targets", {
      place: spec.source,
      hint: 'For example: ips #import [aws/ips {aws-profile "team"}]',
    });
  }
  return { ...spec, name: spec.name.slice(0, slash), single: { name: spec.name.slice(slash + 1), key } };
}

function symbolName(form: Form | undefined, after: Form): string {
  if (form?.kind === "symbol") return form.value;
  throw new Fault(
    form ? `expected a symbol, but found ${abbreviate(printForm(form))}` : `${printForm(after)} lacks a name`,
    { place: form ?? after },
  );
}
