// What each target needs first: the items of its `depends`, then the makers of its sources.
import { asFault, Fault } from "../edn/fault.ts";
import { type Form, headOf, withoutMeta } from "../edn/form.ts";
import { abbreviate, printForm } from "../edn/print.ts";
import { type Binding, reachable } from "../eval/binding.ts";
import type { Context } from "../eval/context.ts";
import { FormBinding, GivenBinding } from "../eval/definitions.ts";
import type { Eventually } from "../eval/eventually.ts";
import { asText } from "../eval/show.ts";
import { flatten } from "../eval/value.ts";
import { FileSet } from "../files/file-set.ts";
import type { Stats } from "../files/stat.ts";
import { nameOfKey } from "../machfile/document.ts";
import { RuleListing } from "../machfile/jobs.ts";
import type { Machfile } from "../machfile/machfile.ts";
import type { Module } from "../machfile/module.ts";
import { isExact, type Outline, outlineKey } from "../machfile/outline.ts";
import { Target } from "../machfile/target.ts";
import { type Edge, resolveGoal } from "./goals.ts";
import { Makers } from "./makers.ts";

const NO_EDGES: Edge[] = [];
const DEEPEST_INDIRECTION = 32;

export class Dependencies {
  readonly makers: Makers;
  private readonly known = new Map<Target, Edge[]>();

  /** Without a context nothing is evaluated. `report` lets `--check` go on after a bad item. */
  constructor(
    machfile: Machfile,
    private readonly stats: Stats,
    private readonly context?: Context,
    private readonly report?: (fault: Fault) => void,
  ) {
    this.makers = new Makers(machfile, stats, context);
  }

  /** The planner takes a guess out of the list when it closes a cycle. */
  of(target: Target): Eventually<Edge[]> {
    if (!target.has("depends") && !target.has("sources") && !target.isRule) return NO_EDGES;
    return this.known.get(target) ?? this.find(target);
  }

  /** The targets that `depends` names without a verb. */
  declared(target: Target): Edge[] {
    return this.known.get(target)?.filter(({ verb, implied }) => !verb && !implied) ?? NO_EDGES;
  }

  /** Whether the makers of these paths can be known only once they have been evaluated. */
  isComputed(target: Target, key: "each" | "sources"): boolean {
    return outlineKey(target, key).some((outline) => !isExact(outline) && !productOwner(outline));
  }

  private async find(target: Target): Promise<Edge[]> {
    const edges: Edge[] = [];
    const depends = target.key("depends");
    if (depends) await this.readItem(depends, target, target.module, edges, 0);
    for (const key of ["each", "sources"]) {
      const place = target.key(key);
      if (place) for (const edge of await this.implied(target, key)) edges.push({ ...edge, place });
    }
    const whole = new Set(
      edges.filter(({ verb, only, implied }) => !verb && !only && !implied).map((edge) => edge.target),
    );
    const needed = edges.filter((edge) => !edge.implied || !whole.has(edge.target));
    this.known.set(target, needed);
    return needed;
  }

  private async implied(target: Target, key: string): Promise<Edge[]> {
    const outlines = outlineKey(target, key);
    const owners = outlines.flatMap((outline) => productOwner(outline) ?? []);
    // The products of a rule are known only after its own dependencies have run.
    if (!outlines.every(isExact)) owners.push(...rulesBehind(target.written(key) as Binding));
    const direct = [...new Set(owners)]
      .filter((owner) => owner !== target)
      .map((owner): Edge => ({ target: owner, implied: "source" }));
    return [...direct, ...(await this.makers.ofSources(new FileSet(outlines.filter(isExact), this.stats), target))];
  }

  private async readItem(item: Form, target: Target, module: Module, edges: Edge[], depth: number): Promise<void> {
    const form = withoutMeta(item);
    const follow = (next: Form, scope = module): Promise<void> => this.readItem(next, target, scope, edges, depth + 1);
    const ask = async (text: string): Promise<void> =>
      void edges.push(...(await resolveGoal(text, { module, target, place: form }, this.makers)));
    try {
      if (depth > DEEPEST_INDIRECTION) throw new Fault(`the depends of ${target.name} refer to themselves`);
      if (form.kind === "nil") return;
      if (form.kind === "symbol" && module.importer && module.argumentForms.has(form.value))
        return await follow(module.argumentForms.get(form.value) as Form, module.importer);
      if (form.kind === "symbol" || form.kind === "string") {
        const named = module.find(form.value);
        return named ? void edges.push({ target: named, place: form }) : await ask(form.value);
      }
      if (form.kind === "keyword") return await ask(nameOfKey(form));
      if (form.kind === "list" && headOf(form) === "quote") return await follow(form.items[1]);
      if (
        form.kind === "vector" ||
        form.kind === "set" ||
        (form.kind === "list" && form.items.every(({ kind }) => kind === "symbol") && module.find(headOf(form) ?? ""))
      ) {
        for (const inner of form.items) await follow(inner);
        return;
      }
      if (form.kind !== "list" && form.kind !== "tagged")
        throw new Fault(`depends takes names of targets, not ${abbreviate(printForm(form))}`);

      if (form.kind === "tagged" && form.tag === "ref" && form.form.kind === "vector") {
        const { binding, rest } = module.scope.follow(form.form.items, form);
        const owner = productOwner({ prefix: "", suffix: "", binding });
        if (owner) return void edges.push({ target: owner, place: form });
        if (rest.length === 0 && binding instanceof FormBinding) return await follow(binding.definition.form);
        if (rest.length === 0 && binding instanceof GivenBinding)
          for (const name of flatten(binding.given)) await ask(asText(name));
        if (rest.length === 0 && binding instanceof GivenBinding) return;
      }
      if (!this.context) return;
      const computed = new FormBinding({
        name: "depends",
        form,
        scope: module === target.module ? target.scope : module.scope,
        role: "variable",
        isData: true,
      });
      for (const name of flatten(await computed.value(this.context))) await ask(asText(name));
    } catch (error) {
      if (!this.report) throw asFault(error, form);
      this.report(asFault(error, form));
    }
  }
}

/** The target, if the outline is that of a `#ref` to a target's product. */
function productOwner(outline: Outline): Target | undefined {
  const binding = isExact(outline) ? undefined : outline.binding;
  const key = binding instanceof RuleListing ? binding.key : binding;
  return key?.name === "product" && key.owner instanceof Target ? key.owner : undefined;
}

function rulesBehind(binding: Binding): Target[] {
  try {
    return reachable([binding]).flatMap((used) =>
      used instanceof RuleListing && used.key.name === "product" ? [used.rule] : [],
    );
  } catch {
    // A bad #ref is reported when the target is checked or run.
    return [];
  }
}
