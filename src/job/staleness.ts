// Decides whether a job is stale, by whichever means its target has, and why.
import type { Context, Look } from "../eval/context.ts";
import { andThen, type Eventually } from "../eval/eventually.ts";
import type { Value } from "../eval/value.ts";
import { asArgument } from "../files/paths.ts";
import type { Job } from "../machfile/jobs.ts";
import type { Fingerprint } from "../store/fingerprint.ts";
import { changedSources, compare } from "./compare.ts";
import type { Reason } from "./events.ts";
import type { Common, Inputs } from "./inputs.ts";
import { lookOf } from "./looks.ts";
import { evaluateNovelty, pendingAmong, reasonsFrom } from "./novelty.ts";
import type { Performer } from "./performer.ts";
import type { Run } from "./run.ts";

export interface Verdict {
  /** None when the job is fresh. */
  readonly reasons: readonly Reason[];
  /** What `novelty` is in the action. */
  readonly novelty: Value;
  readonly tracked?: Tracked;
}

/** For a target that is judged by content. */
export interface Tracked {
  readonly current: Fingerprint;
  readonly common: Common;
  /** It is `current` itself when not even a stamp has changed. */
  readonly recorded: Fingerprint | undefined;
}

/** One attempt at a job. */
export interface Attempt {
  readonly run: Run;
  readonly job: Job;
  readonly inputs: Inputs;
  readonly performer: Performer;
  readonly context: Context;
  readonly forced: boolean;
}

export function judge(attempt: Attempt): Eventually<Verdict> {
  const { run, job, inputs, context } = attempt;
  return andThen(inputs.sourcesOf(job, context), (sources): Eventually<Verdict> => {
    const cleaned = run.cleaned.size === 0 ? undefined : job.products.filter((product) => run.cleaned.delete(product));
    if (cleaned?.length)
      return { reasons: [{ kind: "files", role: "product", change: "removed", paths: cleaned }], novelty: null };
    if (job.target.has("novelty")) return byNovelty(attempt);
    if (job.target.isTracked) return andThen(inputs.commonOf(context), (common) => byContent(attempt, sources, common));
    return { reasons: [{ kind: "always" }], novelty: null };
  });
}

/** Renaming a target that has failed does not mend its product. */
function isUnfinished({ run, job }: Attempt): boolean {
  const { journal } = run;
  journal.refreshOccasionally();
  return (
    journal.begunBy(run.keyOf(job.target, job.source)) !== undefined ||
    job.products.some((product) => journal.whoBegan(product).some((key) => !run.stillExists(key)))
  );
}

function byNovelty(attempt: Attempt): Eventually<Verdict> {
  const { run, job, performer, context, forced } = attempt;
  const unfinished = isUnfinished(attempt);
  performer.startsOver = unfinished || forced;
  performer.spoiled = performer.startsOver ? job.products : [];
  const looks: Look[] = [];
  performer.onLook = (look) => looks.push(look);
  return andThen(evaluateNovelty(job, context, run), (novelty) => {
    performer.onLook = undefined;
    for (const look of looks) run.options.observer?.look(look, look.kind === "newer" || look.kind === "content");
    if (performer.startsOver) return { reasons: [{ kind: forced ? "forced" : "unfinished" }], novelty };
    const reasons = reasonsFrom(novelty);
    return { reasons: reasons.length === 0 && run.pending.size > 0 ? pendingAmong(looks, run) : reasons, novelty };
  });
}

function byContent(attempt: Attempt, sources: readonly string[], common: Common): Verdict {
  const { run, job, inputs, performer, forced } = attempt;
  const key = run.keyOf(job.target, job.source);
  const recorded = run.journal.fingerprint(key);
  const { current, reasons: differences } = compare(job, sources, common, inputs, recorded, run);
  const tracked = { current, common, recorded };
  const { observer } = run.options;
  observer?.files([...current.sources, ...current.discovered]);
  for (const entry of observer ? current.looks : []) observer?.look(lookOf(entry), false);
  if (differences.length === 0 && !forced) return { reasons: differences, novelty: null, tracked };

  const unfinished = !recorded && run.journal.begunBy(key) !== undefined;
  performer.startsOver = unfinished || forced;
  const reasons: readonly Reason[] = performer.startsOver ? [{ kind: forced ? "forced" : "unfinished" }] : differences;
  const novelty = changedSources(reasons, sources).map(asArgument);
  job.target.binding("novelty")?.pin(job.frame, novelty);
  return { reasons, novelty, tracked };
}
