// A job's life, from top to bottom: check, lock, check again, begin, restore or run, record.
import fs from "node:fs";
import { FAILED, Fault } from "../edn/fault.ts";
import { parentOf } from "../files/paths.ts";
import type { Job } from "../machfile/jobs.ts";
import { JOB_VARIABLE } from "../shell/command.ts";
import type { Claim } from "../store/claims.ts";
import { EMPTY_RECORD, type JobRecord } from "../store/record.ts";
import { runAction } from "./action.ts";
import type { Attempt } from "./attempt.ts";
import type { CachedJob } from "./cache.ts";
import { Discovery } from "./discovery.ts";
import { awaitLateProducts, launcherFor } from "./executor.ts";
import { Outputs } from "./outputs.ts";
import { rehearse } from "./rehearsal.ts";
import { check, type Verdict } from "./staleness.ts";

/** What is known once the journal has the job down as begun. */
interface Begun {
  readonly verdict: Verdict;
  readonly claim: Claim;
  readonly outputs: Outputs;
  readonly cached: CachedJob | undefined;
}

/** How the products came to be. */
interface Result {
  readonly record: JobRecord;
  readonly isRestored: boolean;
}

/** Brings a job up to date. False if it was so already. */
export async function make(attempt: Attempt): Promise<boolean> {
  const { build, job, output } = attempt;
  const foreignWrites = leavesRecord(job) ? build.journal.foreignWrites : 0;
  let verdict = await check(attempt);
  if (verdict.reasons.length === 0) return false;
  if (build.dryRun || !leavesRecord(job)) {
    await runWithoutRecord(attempt, verdict);
    return true;
  }

  const { claim, waited } = await lock(attempt);
  try {
    build.disk.refresh();
    build.journal.refresh();
    // Another run may have made the products meanwhile.
    if (waited || build.journal.foreignWrites !== foreignWrites) verdict = await check(attempt);
    if (verdict.reasons.length === 0) return false;
    await build.during(job, async () => {
      const begun = await begin(attempt, verdict, claim);
      const result = (await restore(attempt, begun)) ?? (await run(attempt, begun));
      await record(attempt, begun, result);
      output.finish(result.isRestored);
    });
    return true;
  } finally {
    claim.release();
  }
}

/** An action that always runs and makes nothing needs no state, and so no `.mach/`. */
export function leavesRecord({ products, target }: Job): boolean {
  return products.length > 0 || target.has("novelty") || target.isTracked;
}

async function runWithoutRecord(attempt: Attempt, { reasons }: Verdict): Promise<void> {
  const { build, job, output } = attempt;
  const context = attempt.context(attempt.actionReads);
  output.start(reasons);
  if (!build.dryRun) await runAction(attempt, context);
  else if (job.target.action && !build.options.question) await rehearse(job.target.action, context);
  for (const product of job.products) build.dryRun?.made.add(product);
  output.finish();
}

async function lock({ build, job, output }: Attempt): Promise<{ claim: Claim; waited: boolean }> {
  let waited = false;
  const claim = await build.claims.acquire(job.products, (product, pid) => {
    build.refuseIfStopped();
    if (!waited && pid !== String(process.pid)) build.emit({ type: "waiting", job: output.label, product, pid });
    waited = true;
  });
  return { claim, waited };
}

/** From here until it is recorded the job is stale, whatever is on the disk. That is what makes a kill safe. */
async function begin(attempt: Attempt, verdict: Verdict, claim: Claim): Promise<Begun> {
  const { build, job, output } = attempt;
  const outputs = await Outputs.survey(attempt, verdict.tracked?.current);
  build.journal.begin(attempt.key, job.products, outputs.ownership.before());
  output.start(verdict.reasons);
  for (const directory of outputs.paths.map((path) => build.disk.root.locate(parentOf(path))))
    if (!fs.existsSync(directory)) fs.mkdirSync(directory, { recursive: true });

  const mayCache =
    !build.options.noCache && (job.target.has("mach/cache") || build.machfile.root.setting("mach/cache"));
  const cached =
    verdict.tracked && mayCache
      ? await (await import("./cache.ts")).cacheFor(attempt, verdict.tracked.current, outputs.ownership)
      : undefined;
  return { verdict, claim, outputs, cached };
}

async function restore(attempt: Attempt, { verdict, outputs, cached }: Begun): Promise<Result | undefined> {
  const restored = attempt.forced ? undefined : await cached?.restore();
  if (!restored || !verdict.tracked) return undefined;
  const record = { ...verdict.tracked.current, ...restored.discoveries, ...outputs.afterRestore(restored.paths) };
  return { record, isRestored: true };
}

async function run(attempt: Attempt, { verdict, claim, outputs, cached }: Begun): Promise<Result> {
  const { build } = attempt;
  const { tracked } = verdict;
  const discovery = tracked && new Discovery(attempt, tracked, outputs.depfile);
  const launcher = await launcherFor(attempt);
  const output = attempt.output.copiedTo(cached?.transcribe);
  const context = attempt.context(attempt.actionReads, { ...verdict.mode, launcher });
  try {
    await runAction(attempt, { ...context, output, env: { [JOB_VARIABLE]: claim.lineage } });
    build.disk.refresh();
    // A command may answer a signal by exiting with 0.
    build.refuseIfStopped();
    if (tracked && launcher.length > 0) await awaitLateProducts(build.disk, outputs.paths);
    if (tracked) refuseUnmadeProducts(attempt);
  } catch (error) {
    build.disk.refresh();
    discovery?.afterFailure();
    outputs.recordFailure();
    throw error;
  } finally {
    output.flush();
  }
  const inputs = tracked && discovery ? { ...tracked.current, ...discovery.conclude() } : EMPTY_RECORD;
  return { record: { ...inputs, ...outputs.afterAction() }, isRestored: false };
}

function refuseUnmadeProducts({ build, job }: Attempt): void {
  const missing = job.products.find((product) => !build.disk.exists(product));
  if (missing === undefined) return;
  throw new Fault(`the action did not make its product ${missing}`, {
    place: job.target.key("product"),
    status: FAILED,
  });
}

async function record(attempt: Attempt, { verdict, outputs, cached }: Begun, result: Result): Promise<void> {
  const { build, job, key } = attempt;
  const { journal } = build;
  // Even under `novelty`, a rule's products are kept on record, so that they can go when their source does.
  if (verdict.tracked || job.target.isRule) journal.record(key, result.record, verdict.tracked?.recipe.parts);
  else journal.forget(key);
  // Under its old name, a renamed target may have failed on the same product.
  for (const other of job.products.flatMap((product) => journal.whoBegan(product)))
    if (!build.stillExists(other)) journal.forget(other);
  if (cached && !result.isRestored && outputs.areAsFromNothing(result.record)) await cached.save(result.record);
}
