// The variables that `mach/env` gives to commands.
import { type Binding, reachable } from "./binding.ts";
import type { Context, Scope } from "./context.ts";
import { andThen, type Eventually, mapInOrder } from "./eventually.ts";
import { asText } from "./show.ts";
import { flatten } from "./value.ts";

export function withEnvironment(context: Context, scope: Scope): Eventually<Context> {
  const all = scope.environment();
  if (all.length === 0) return context;
  const entries = context.demand ? all.filter((entry) => isAvailable(entry, context)) : all;
  const values = mapInOrder(entries, (entry) => entry.value(context));
  return andThen(values, (known) => {
    const env = { ...context.env };
    for (const [index, value] of known.entries())
      if (value !== null) env[entries[index].name] = flatten(value).map(asText).join(" ");
    return { ...context, env };
  });
}

/** A command cannot be given a variable that is made from its own output, from a prop that comes later, or for one job only. */
function isAvailable(entry: Binding, context: Context): boolean {
  let { demand } = context;
  entry.survey();
  if (entry.perJob && !demand?.binding.perJob) return false;
  const needed = reachable([entry]);
  for (; demand; demand = demand.outer) {
    if (needed.includes(demand.binding)) return false;
    if (demand.binding.role === "prop" && needed.some((used) => used.role === "prop" && !used.isEvaluated(context)))
      return false;
  }
  return true;
}
