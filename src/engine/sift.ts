// Sets aside the fresh jobs of a rule in one pass, so that only the rest need a task, a frame and a verdict each.
// It makes the same comparison as the verdict does, and leaves anything out of the ordinary to that.
import { compare } from "../job/compare.ts";
import { type Inputs, withSource } from "../job/inputs.ts";
import type { Job } from "../machfile/jobs.ts";
import type { Site } from "./step.ts";

export async function withoutFresh(
  jobs: readonly Job[],
  isTaken: (job: Job) => boolean,
  inputs: Inputs,
  { run, restamps }: Site,
): Promise<readonly Job[]> {
  const { force, explains, observer } = run.options;
  if (jobs.length === 0 || !jobs[0].target.isTracked || force || explains || observer || run.isDry) return jobs;
  const shared = await inputs.sharedBy(jobs[0]).catch(() => undefined);
  if (!shared) return jobs;

  const { target } = run.keyOf(jobs[0].target, "");
  const isFresh = (job: Job): boolean => {
    const recorded = isTaken(job) ? undefined : run.journal.fingerprint({ target, source: job.source });
    if (!recorded) return false;
    try {
      const { reasons, current } = compare(job, withSource(job, shared.sources), shared.common, inputs, recorded, run);
      if (reasons.length === 0 && current !== recorded) restamps.add(job, current);
      return reasons.length === 0;
    } catch {
      return false;
    }
  };
  const stale = jobs.filter((job) => !isFresh(job));
  run.progress.fresh += jobs.length - stale.length;
  return stale;
}
