// Staleness by a target's own `novelty` expression.
import type { Binding } from "../eval/binding.ts";
import type { Context, Look } from "../eval/context.ts";
import { andThen, type Eventually } from "../eval/eventually.ts";
import { showBriefly } from "../eval/show.ts";
import { Foreign, isEmpty, type Value } from "../eval/value.ts";
import { FileSet } from "../files/file-set.ts";
import { canonical } from "../files/paths.ts";
import type { Job } from "../machfile/jobs.ts";
import type { Reason } from "./events.ts";
import type { Run } from "./run.ts";

/** The value also becomes what `novelty` means in the action. */
export function evaluateNovelty({ target, frame }: Job, context: Context, run: Run): Eventually<Value> {
  const binding = target.binding("novelty") as Binding;
  binding.pin(frame, undefined);
  return andThen(binding.value(context), (value) =>
    value instanceof Foreign && typeof value.native === "function"
      ? call(value.native as () => unknown, binding, context, run)
      : value,
  );
}

async function call(callee: () => unknown, binding: Binding, context: Context, run: Run): Promise<Value> {
  const runtime = await run.language.runtime();
  const value = await runtime.call(callee, binding.place, {
    ...context,
    demand: { binding, outer: undefined, depth: 1 },
  });
  binding.pin(context.frame, value);
  return value;
}

export function reasonsFrom(novelty: Value): Reason[] {
  return novelty === false || isEmpty(novelty) ? [] : [{ kind: "novelty", value: showBriefly(novelty) }];
}

/** In a dry run, `novelty` sees files as they are and not as earlier jobs would have left them. */
export function pendingAmong(looks: readonly Look[], run: Run): Reason[] {
  const paths = looks.flatMap(({ kind, args }) => {
    if (kind === "newer") return run.list(new FileSet(args, run.stats)).files.filter((file) => run.pending.has(file));
    return (kind === "time" || kind === "content") && run.pending.has(canonical(args[0])) ? [canonical(args[0])] : [];
  });
  return paths.length === 0 ? [] : [{ kind: "files", role: "source", change: "pending", paths }];
}
