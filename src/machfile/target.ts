// One entry of a Machfile. Its keys are analysed only when something asks for them.
import { Fault } from "../edn/fault.ts";
import { type Form, withoutMeta } from "../edn/form.ts";
import { printForm } from "../edn/print.ts";
import { nearest } from "../edn/suggest.ts";
import type { Binding } from "../eval/binding.ts";
import type { Frame, FrameOwner } from "../eval/context.ts";
import { define, FormBinding, MapBinding } from "../eval/definitions.ts";
import { Expression } from "../eval/expression.ts";
import { nameOfKey } from "./document.ts";
import { type Job, RuleListing } from "./jobs.ts";
import { type Module, readEnvironment } from "./module.ts";
import { TargetScope } from "./scopes.ts";
import { specialBinding } from "./special-keys.ts";

export const TARGET_KEYS: readonly string[] = [
  ..."description depends product novelty update! produce clean! sources each depfile".split(" "),
  ..."mach/env mach/options mach/cache mach/executor".split(" "),
];

export const BUILT_IN_VERBS: readonly string[] = ["clean", "update", "print", "depends", "novelty"];

export class Target implements FrameOwner {
  /** What the user calls it. An imported one is renamed once all imports are known. */
  name: string;
  readonly form: Form;
  /** The importer's own target of the same name, which takes this one's place. */
  replacement: Target | undefined;
  /** The jobs of an `each` rule, once a build has matched it. */
  matched: readonly Job[] | undefined;
  /** The frame of its latest job, if it is not a rule. */
  frame: Frame | undefined;

  private slots = 0;
  private ownScope: TargetScope | undefined;
  private ownEnvironment: readonly Binding[] | undefined;
  private bindings: Map<string, Binding> | undefined;
  private actions: Map<string, Expression> | undefined;

  constructor(
    readonly module: Module,
    readonly keyForm: Form,
    form: Form,
  ) {
    this.name = nameOfKey(keyForm);
    this.form = withoutMeta(form);
  }

  get isMap(): boolean {
    return this.form.kind === "map";
  }

  get isRule(): boolean {
    return this.has("each");
  }

  get hasSources(): boolean {
    return this.has("sources") || this.isRule;
  }

  /** Whether its staleness is decided by content. */
  get isTracked(): boolean {
    return !this.has("novelty") && this.hasSources;
  }

  get scope(): TargetScope {
    return (this.ownScope ??= new TargetScope(this));
  }

  get environment(): readonly Binding[] {
    const own = this.key("mach/env");
    return own
      ? (this.ownEnvironment ??= [...this.module.environment, ...readEnvironment(own, this.scope, this)])
      : this.module.environment;
  }

  /** The form under a key. Keys that are not symbols go by their printed form. */
  key(name: string): Form | undefined {
    if (this.form.kind !== "map") return undefined;
    const { items } = this.form;
    for (let index = 0; index < items.length; index += 2) {
      const key = items[index];
      if ((key.kind === "symbol" ? key.value : printForm(key)) === name) return items[index + 1];
    }
    return undefined;
  }

  has(name: string): boolean {
    return this.key(name) !== undefined;
  }

  keyForms(): Form[] {
    return this.form.kind === "map" ? this.form.items.filter((_, index) => index % 2 === 0) : [];
  }

  keyNames(): string[] {
    return this.keyForms().map(printForm);
  }

  /** The verbs of the user's own. */
  verbs(): string[] {
    return this.keyNames().flatMap((key) =>
      /^[^:"].*!$/.test(key) && !BUILT_IN_VERBS.includes(key.slice(0, -1)) ? [key.slice(0, -1)] : [],
    );
  }

  get hasAction(): boolean {
    const { form } = this;
    if (form.kind === "map") return this.has("update!") || this.has("produce");
    return form.kind === "list" || (form.kind === "tagged" && form.tag[0] === "$");
  }

  /** Whether there is any point in asking for it. */
  get isRunnable(): boolean {
    return this.hasAction || this.has("depends") || this.has("clean!") || this.verbs().length > 0;
  }

  get action(): Expression | undefined {
    return this.hasAction ? this.actionUnder(this.has("produce") ? "produce" : "update!") : undefined;
  }

  actionUnder(key: string): Expression {
    let action = (this.actions ??= new Map()).get(key);
    if (!action)
      this.actions.set(
        key,
        (action = new Expression(this.key(key) ?? this.form, this.scope, key === "produce" ? "produce" : "action")),
      );
    return action;
  }

  /** What a symbol of this name means in its expressions. */
  binding(name: string): Binding | undefined {
    const known = this.bindings?.get(name);
    if (known) return known;
    const form = this.key(name);
    const binding =
      specialBinding(this, name) ??
      (form && define({ name, form, scope: new TargetScope(this, name), role: "variable", owner: this }));
    return binding && this.remember(name, () => binding);
  }

  /** The key's value as written, where `binding` gives something made of it, as for `sources`. */
  written(name: string): Binding | undefined {
    const form = this.key(name);
    return (
      form &&
      this.remember(
        ` ${name}`,
        () =>
          new FormBinding({
            name,
            form,
            scope: new TargetScope(this, name),
            role: "variable",
            owner: this,
            isData: true,
          }),
      )
    );
  }

  /** What `#ref [this name]` means. Of a rule, it covers all the jobs. */
  referred(name: string): Binding | undefined {
    const binding = this.binding(name);
    return binding && this.isRule ? this.remember(`#${name}`, () => new RuleListing(this, binding)) : binding;
  }

  /** What `#ref [this]` means: of a map, the keys that are not actions. */
  get whole(): Binding {
    const { name, form } = this;
    if (form.kind !== "map")
      return this.remember("#", () => define({ name, form, scope: this.module.scope, role: "variable" }));
    const keys = this.keyForms().filter((key) => !/!$|^(?:produce|novelty|mach\/.*)$/.test(printForm(key)));
    const entries = (): { key: Form; binding: Binding }[] =>
      keys.map((key) => ({ key, binding: this.referred(printForm(key)) as Binding }));
    return this.remember("#", () => new MapBinding({ name, form, role: "variable" }, entries));
  }

  newSlot(): number {
    return this.slots++;
  }

  newFrame(): Frame {
    return { owner: this, cells: [] };
  }

  outsideFrame(): Frame {
    return this.frame ?? this.newFrame();
  }

  /** Drops what its variables have learnt from the disk. */
  forget(): void {
    this.matched = this.frame = undefined;
    for (const binding of this.bindings?.values() ?? []) binding.forget();
  }

  /** What is wrong with its keys, such that it cannot be run. */
  fault(): Fault | undefined {
    if (this.form.kind !== "map") return undefined;
    if (this.has("produce") && this.has("update!")) {
      return new Fault(`${this.name} has both produce and update!`, {
        place: this.keyForms().findLast((key) => /^(?:produce|update!)$/.test(printForm(key))),
        hint: "Keep one: produce gives the content of the product, and update! makes the product itself.",
      });
    }
    return this.hasAction || this.has("depends") ? undefined : this.nearMisses(["update!", "produce", "depends"])[0];
  }

  /** Keys that can only be slips, though the target can run without them. */
  warnings(): Fault[] {
    const warnings: Fault[] = [];
    for (const key of this.keyForms()) {
      const name = key.kind === "symbol" || key.kind === "keyword" ? key.value : "";
      const isKnown = TARGET_KEYS.includes(name);
      if (
        key.kind === "keyword"
          ? isKnown && this.isRunnable
          : !isKnown && (name.startsWith("mach/") || (name === "update" && !this.hasAction))
      ) {
        warnings.push(this.unknownKey(key, isKnown ? name : nearest(name, TARGET_KEYS)));
      }
    }
    return warnings;
  }

  private unknownKey(key: Form, meant: string | undefined): Fault {
    const hint =
      meant === undefined
        ? "Only mach/env, mach/options, mach/cache and mach/executor work inside a target."
        : `Did you mean ${meant}?`;
    return new Fault(`${this.name} has the key ${printForm(key)}, which means nothing to Mach`, { place: key, hint });
  }

  /** Keys that look like a mistyped one of `wanted`. */
  nearMisses(wanted: readonly string[]): Fault[] {
    return this.keyForms().flatMap((key) => {
      const text = printForm(key);
      const bare = nameOfKey(key).replace(/^:/, "");
      const meant = TARGET_KEYS.includes(text)
        ? undefined
        : wanted.includes(bare)
          ? bare
          : nearest(bare, wanted, bare.length < 10 ? 1 : 2);
      if (meant === undefined || this.has(meant)) return [];
      return [this.unknownKey(key, meant)];
    });
  }

  private remember(name: string, make: () => Binding): Binding {
    let binding = (this.bindings ??= new Map()).get(name);
    if (!binding) this.bindings.set(name, (binding = make()));
    return binding;
  }
}
