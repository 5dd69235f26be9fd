// The value of a symbol of the Machfile's scope, or of a `#ref`.
import { Fault } from "../edn/fault.ts";
import { abbreviate, printForm } from "../edn/print.ts";
import { Marked } from "../shell/words.ts";
import type { Cell } from "./binding.ts";
import type { Context } from "./context.ts";
import { andThen, type Eventually, mapInOrder } from "./eventually.ts";
import type { Lookup } from "./node.ts";
import { showBriefly } from "./show.ts";
import { lookUp, type Value } from "./value.ts";

export function evaluateLookup(lookup: Lookup, context: Context): Eventually<Value> {
  const cell = lookup.binding.force(context);
  return cell instanceof Promise ? cell.then((known) => select(lookup, known, context)) : select(lookup, cell, context);
}

function select(lookup: Lookup, cell: Cell, context: Context): Eventually<Value> {
  const root = lookup.marks === "none" ? cell.value : cell.marked;
  const fitted = (value: Value): Value => (lookup.marks === "items" && value instanceof Marked ? value.text : value);
  if (lookup.path.length === 0) return fitted(root);
  const keys = mapInOrder(lookup.path, (step) => ("key" in step ? step.key : evaluateLookup(step, context)));
  return andThen(keys, (path) => {
    let value = root;
    for (const key of path) {
      const next = lookUp(value, key);
      if (next === undefined) {
        const message = `${abbreviate(printForm(lookup.form))} is nil: ${lookup.binding.name} has no ${showBriefly(key)}`;
        context.build.warn(new Fault(message, { place: lookup.form }));
        return null;
      }
      value = next;
    }
    return fitted(value);
  });
}
