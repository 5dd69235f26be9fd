// Brings one job up to date: judges it, claims its products, and has it performed unless another run got there first.
import { andThen, type Eventually } from "../eval/eventually.ts";
import type { Job } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import { JOB_VARIABLE } from "../shell/command.ts";
import { runAction } from "./action.ts";
import type { Caches } from "./cache.ts";
import { rehearse } from "./dry-run.ts";
import { perform } from "./perform.ts";
import type { Restamps } from "./restamps.ts";
import { type Attempt, judge, type Verdict } from "./staleness.ts";

export interface Services {
  readonly restamps: Restamps;
  cachesFor(target: Target): Promise<Caches> | undefined;
}

export function make(attempt: Attempt, services: Services): Eventually<void> {
  const { run, job } = attempt;
  const foreignWrites = leavesRecord(job) ? run.journal.foreignWrites : 0;
  return andThen(judge(attempt), (verdict) => {
    if (verdict.reasons.length === 0) return skip(attempt, verdict, services);
    if (run.isDry) return pretend(attempt, verdict);
    return leavesRecord(job) ? remake(attempt, verdict, services, foreignWrites) : justRun(attempt, verdict);
  });
}

/** An action that always runs and makes nothing needs no state, and so no `.mach/`. */
function leavesRecord({ products, target }: Job): boolean {
  return products.length > 0 || target.has("novelty") || target.isTracked;
}

function skip({ run, job, performer }: Attempt, { tracked }: Verdict, { restamps }: Services): void {
  if (tracked && tracked.current !== tracked.recorded && !run.isDry) restamps.add(job, tracked.current);
  if (run.options.explains)
    run.emit({ type: "job-skipped", job: performer.label, freshness: tracked ? "unchanged" : "no-novelty" });
}

async function pretend({ run, job, performer, context }: Attempt, { reasons }: Verdict): Promise<void> {
  performer.start(reasons);
  if (job.target.action && !run.options.question) await rehearse(job.target.action, performer, context);
  for (const product of job.products) run.pending.add(product);
  performer.finish();
}

async function justRun({ run, job, performer, context }: Attempt, { reasons }: Verdict): Promise<void> {
  performer.start(reasons);
  await runAction(job, performer, context, run);
  performer.finish();
}

/** `foreignWrites` is the journal's count of them when the job was judged. */
async function remake(attempt: Attempt, first: Verdict, services: Services, foreignWrites: number): Promise<void> {
  const { run, job, performer } = attempt;
  let waited = false;
  const claim = await run.claims.acquire(job.products, (product, pid) => {
    run.refuseIfStopped();
    if (!waited && pid !== String(process.pid)) run.emit({ type: "waiting", job: performer.label, product, pid });
    waited = true;
  });
  try {
    run.journal.refresh();
    let verdict = first;
    if (waited || run.journal.foreignWrites !== foreignWrites) {
      run.stats.clear();
      verdict = await judge(attempt);
      if (verdict.reasons.length === 0) return skip(attempt, verdict, services);
    }
    const context = { ...attempt.context, env: { [JOB_VARIABLE]: claim.lineage } };
    performer.finish(await run.during(job, () => perform({ ...attempt, context }, verdict, services)));
  } finally {
    claim.release();
  }
}
