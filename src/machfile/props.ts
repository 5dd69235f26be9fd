// `mach/props`: bindings as in `let`, each evaluated only if something needs it.
import { Fault } from "../edn/fault.ts";
import { collectionAt, entriesOf, type Form, symbolAt, withoutMeta } from "../edn/form.ts";
import { abbreviate, printForm } from "../edn/print.ts";
import type { Binding } from "../eval/binding.ts";
import type { Scope } from "../eval/context.ts";
import { define, DerivedBinding, FormBinding } from "../eval/definitions.ts";
import { andThen } from "../eval/eventually.ts";
import { boundNames } from "../eval/shapes.ts";
import { lookUp } from "../eval/value.ts";
import { itemsOfDirective } from "./document.ts";

export class Props {
  /** In the order written. */
  readonly all: Binding[] = [];
  private readonly positions = new Map<string, number[]>();

  /** `scopeSeeing` gives the scope in which only the first so many props are visible. */
  constructor(
    form: Form | undefined,
    override: (name: string, own: Binding) => Binding | undefined,
    scopeSeeing: (count: number) => Scope,
  ) {
    const items = itemsOfDirective("mach/props", form, "vector", '[version "1.0"]');
    if (items.length % 2 === 1)
      throw new Fault(`the prop ${abbreviate(printForm(items[items.length - 1]))} has no value`, {
        place: items.at(-1),
      });
    for (const [target, init] of entriesOf({ items })) {
      for (const binding of bindingsOf(withoutMeta(target), init, scopeSeeing(this.all.length))) {
        this.positions.set(binding.name, [...(this.positions.get(binding.name) ?? []), this.all.length]);
        this.all.push(override(binding.name, binding) ?? binding);
      }
    }
  }

  find(name: string, visible = Infinity): Binding | undefined {
    const position = this.positions.get(name)?.findLast((candidate) => candidate < visible);
    return position === undefined ? undefined : this.all[position];
  }
}

function bindingsOf(pattern: Form, init: Form, scope: Scope): Binding[] {
  if (pattern.kind === "symbol") return [define({ name: pattern.value, form: init, scope, role: "prop" })];
  if (pattern.kind !== "vector" && pattern.kind !== "map") {
    throw new Fault(`a prop is named by a symbol, not by ${abbreviate(printForm(pattern))}`, { place: pattern });
  }
  const names = boundNames(pattern);
  const vector = (items: readonly Form[]): Form => collectionAt(init, "vector", items);
  const form = collectionAt(init, "list", [
    symbolAt(init, "clojure.core/let"),
    vector([pattern, init]),
    vector(names.map((name) => symbolAt(pattern, name))),
  ]);
  const whole = new FormBinding({ name: abbreviate(printForm(pattern)), form, scope, role: "prop", isData: true });
  return names.map(
    (name, index) =>
      new DerivedBinding({
        name,
        place: pattern,
        role: "prop",
        uses: [whole],
        derive: (context) => andThen(whole.value(context), (values) => lookUp(values, index) ?? null),
      }),
  );
}
