// An atom or a lazy sequence that several jobs share may hold what an earlier job read. Mach cannot see into it, so a
// job whose code has such state takes over what the earlier ones with such code read.
import { type Form, headOf, walk } from "../edn/form.ts";
import type { Answered } from "../files/reads.ts";

const MUTABLE = /^(?:atom|volatile!|js-obj|js\/(?:Weak)?Map\.?|lazy-seq|lazy-cat)$/;
const LAZY = /^(?:for|map|mapcat|keep|filter|remove|iterate|repeatedly)$/;
const REMEMBERS = /^(?:delay|memoize)$/;
const FUNCTION = /^(?:fn\*?|defn-?|defmacro|defmulti|defmethod|defprotocol|defrecord|deftype|ns|require)$/;

/** `definitions` are the forms outside the action that it can reach: props, variables and top-level forms. */
export function holdsState(definitions: readonly Form[], namespaces: readonly Form[]): boolean {
  const mentions = (roots: readonly Form[], pattern: RegExp): boolean => {
    let found = false;
    for (const root of roots) {
      walk(root, (form) => {
        const isEmptyObject =
          form.kind === "tagged" && form.tag === "js" && "items" in form.form && form.form.items.length === 0;
        found ||= isEmptyObject || (form.kind === "symbol" && pattern.test(form.value));
      });
    }
    return found;
  };
  const all = [...definitions, ...namespaces];
  // State outlives a call only in a value that is worked out once. The lazy values of a Machfile are in its recipes.
  if (!all.some(isComputedValue)) return false;
  const remembersLazy = mentions(all.filter(isComputedValue), REMEMBERS) && mentions(all, LAZY);
  return remembersLazy || mentions(all, MUTABLE) || mentions(namespaces.filter(isComputedValue), LAZY);
}

function isComputedValue(form: Form): boolean {
  if (form.kind === "list" && /^def(?:once)?$/.test(headOf(form) ?? ""))
    return form.items.slice(2).some(isComputedValue);
  if (form.kind === "list") return !FUNCTION.test(headOf(form) ?? "");
  return form.kind === "tagged" || (form.kind !== "fn" && "items" in form && form.items.some(isComputedValue));
}

/** What the jobs of one build that hold state have read. */
export class SharedState {
  private readonly finished = new Map<string, Answered>();
  private readonly running = new Set<() => readonly Answered[]>();

  /** `queries` gives what the job has read so far. Call the function that this gives when the job has ended. */
  join(queries: () => readonly Answered[]): () => void {
    this.running.add(queries);
    return () => {
      this.running.delete(queries);
      for (const query of queries()) this.finished.set(JSON.stringify([query.kind, query.args, query.answer]), query);
    };
  }

  all(): Answered[] {
    return [...this.finished.values(), ...[...this.running].flatMap((queries) => queries())];
  }
}
