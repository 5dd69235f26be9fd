// The Machfile, or one import of an extension: its entries, and the names that they can see.
import { Fault } from "../edn/fault.ts";
import { entriesOf, type Form } from "../edn/form.ts";
import { printForm } from "../edn/print.ts";
import type { Binding } from "../eval/binding.ts";
import type { FrameOwner, Scope } from "../eval/context.ts";
import { define, FormBinding, MapBinding, type MapEntry } from "../eval/definitions.ts";
import type { Aliases } from "./aliases.ts";
import { type Document, itemsOfDirective, nameOfKey } from "./document.ts";
import type { Overrides } from "./overrides.ts";
import { Props } from "./props.ts";
import { ArgumentScope, ModuleScope } from "./scopes.ts";
import { Target } from "./target.ts";

/** Where a file came from, and so what its relative imports are relative to. */
export type Origin =
  { readonly file: string; readonly url?: undefined } | { readonly url: string; readonly file?: undefined };

export interface Importation {
  readonly importer: Module;
  /** What `--list` calls the extension. */
  readonly label: string;
  readonly args: readonly (readonly [name: string, form: Form])[];
}

export class Module {
  readonly scope: ModuleScope = new ModuleScope(this);
  readonly importer: Module | undefined;
  readonly label: string | undefined;
  readonly args = new Map<string, Binding>();
  readonly props: Props;
  readonly constants: MapBinding;
  readonly environment: readonly Binding[];
  /** Its own entries, and then those that its imports offer, by the names that they have here. */
  readonly entries = new Map<string, Target>();
  private readonly settings = new Map<string, Binding>();

  constructor(
    readonly document: Document,
    readonly origin: Origin,
    readonly overrides: Overrides,
    readonly aliases: Aliases,
    importation?: Importation,
  ) {
    const { directives } = document;
    this.importer = importation?.importer;
    this.label = importation?.label;
    for (const [name, form] of importation?.args ?? []) {
      this.args.set(
        name,
        define({ name, form, scope: new ArgumentScope(this.importer as Module, this.args, name), role: "variable" }),
      );
    }
    this.props = new Props(
      directives.get("mach/props"),
      (name) => this.override(name),
      (count) => new ModuleScope(this, count),
    );
    this.constants = this.readConstants(directives.get("mach/constant"));
    this.environment = [
      ...(this.importer?.environment ?? []),
      ...readEnvironment(directives.get("mach/env"), this.scope),
    ];
    for (const [key, form] of document.entries) {
      if (form.kind !== "tagged" || form.tag !== "import") this.add(key, new Target(this, key, form));
    }
  }

  add(key: Form, target: Target): void {
    const name = nameOfKey(key);
    if (this.entries.has(name)) throw new Fault(`two entries are named ${name}`, { place: key });
    this.entries.set(name, target);
  }

  /** A name that an extension does not define is looked up in its importer. */
  find(name: string): Target | undefined {
    let target = this.entries.get(name);
    while (target?.replacement) target = target.replacement;
    return target ?? this.importer?.find(name);
  }

  visibleNames(): string[] {
    return [...this.entries.keys(), ...(this.importer?.visibleNames() ?? [])];
  }

  /** A directive whose value is an expression. */
  setting(name: string): Binding | undefined {
    const form = this.document.directives.get(name);
    if (form && !this.settings.has(name))
      this.settings.set(name, new FormBinding({ name, form, scope: this.scope, role: "variable", isData: true }));
    return this.settings.get(name);
  }

  private override(name: string): Binding | undefined {
    return this.overrides.find(name, this.importer !== undefined);
  }

  private readConstants(form: Form | undefined): MapBinding {
    const items = itemsOfDirective("mach/constant", form, "map", '{stage "dev"}');
    const merged = new Map<string, MapEntry>();
    for (const [key, value] of entriesOf({ items })) {
      merged.set(printForm(key), {
        key,
        binding: define({ name: nameOfKey(key), form: value, scope: this.scope, role: "variable" }),
      });
    }
    for (const entry of this.overrides.constants) merged.set(printForm(entry.key), entry);
    const entries = [...merged.values()].map(({ key, binding }) => ({
      key,
      binding: this.override(binding.name.replace(/^:/, "")) ?? binding,
    }));
    return new MapBinding({ name: "mach/constant", form, role: "variable" }, () => entries);
  }
}

export function readEnvironment(form: Form | undefined, scope: Scope, owner?: FrameOwner): Binding[] {
  const items = itemsOfDirective("mach/env", form, "map", '{"CC" "clang"}');
  return entriesOf({ items }).map(([key, value]) => {
    const name = nameOfKey(key).replace(/^:/, "");
    if (!("value" in key) || !/^[^=\0]+$/.test(name))
      throw new Fault(`${printForm(key)} cannot name an environment variable`, { place: key });
    return new FormBinding({ name, form: value, scope, role: "variable", owner, isData: true });
  });
}
