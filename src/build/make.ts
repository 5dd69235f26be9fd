// Brings one job up to date: judge it, claim its products, note that it has begun, run or restore it, record it.
import fs from "node:fs";
import { FAILED, Fault } from "../edn/fault.ts";
import { evaluateDirectly } from "../eval/direct.ts";
import { type Eventually, andThen } from "../eval/eventually.ts";
import { canonical, parentOf } from "../files/paths.ts";
import { statLink } from "../files/stat.ts";
import { type Job, pathsOf } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import { JOB_VARIABLE } from "../shell/command.ts";
import type { Fingerprint } from "../store/fingerprint.ts";
import { runAction } from "./action.ts";
import type { Caches } from "./caching.ts";
import { Discoverer, prerequisitesIn } from "./discoveries.ts";
import { awaitLateProducts, launcherFor } from "./executor.ts";
import { productEntries } from "./freshness.ts";
import { type Attempt, judge, type Verdict } from "./judge.ts";
import { lookOf } from "./looks.ts";
import { canRehearse } from "./rehearsal.ts";
import type { Restamps } from "./restamps.ts";
import type { Run } from "./run.ts";

export interface Services {
  readonly restamps: Restamps;
  cachesFor(target: Target): Promise<Caches> | undefined;
}

export function make(attempt: Attempt, services: Services): Eventually<void> {
  const { run, job } = attempt;
  const isRecorded = job.products.length > 0 || job.target.has("novelty") || job.target.isTracked;
  const foreignWrites = isRecorded ? run.journal.foreignWrites : 0;
  return andThen(judge(attempt), (verdict) =>
    verdict.reasons.length === 0
      ? skip(attempt, verdict, services)
      : remake(attempt, verdict, services, isRecorded, foreignWrites),
  );
}

function skip({ run, job, performer }: Attempt, { tracked }: Verdict, { restamps }: Services): void {
  if (tracked && !tracked.isOnRecord && !run.isDry) restamps.add(job, tracked.current);
  if (run.options.explains)
    run.emit({ type: "job-skipped", job: performer.label, freshness: tracked ? "unchanged" : "no-novelty" });
}

async function remake(
  attempt: Attempt,
  first: Verdict,
  services: Services,
  isRecorded: boolean,
  foreignWrites: number,
): Promise<void> {
  const { run, job, performer } = attempt;
  if (run.isDry) return rehearse(attempt, first);
  if (!isRecorded) {
    announce(attempt, first);
    await runAction(job, performer, attempt.context, run);
    return run.emit({ type: "job-finished", job: performer.label, restored: false });
  }

  let waited = false;
  const claim = await run.claims.acquire(job.products, (product, pid) => {
    if (run.stopped) throw new Error("the build was stopped");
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
    await run.during(job, () => perform({ ...attempt, context }, verdict, services));
  } finally {
    claim.release();
  }
}

function announce({ run, performer }: Attempt, { reasons }: Verdict): void {
  run.acted = true;
  run.emit({ type: "job-started", job: performer.label, reasons, dryRun: run.isDry });
}

async function rehearse(attempt: Attempt, verdict: Verdict): Promise<void> {
  const { run, job, performer, context } = attempt;
  announce(attempt, verdict);
  const { action } = job.target;
  performer.rehearses = true;
  try {
    if (action && !run.options.question && canRehearse(action)) await evaluateDirectly(action.node, context);
  } catch {
    // Its words may rest on what an earlier job would have made.
  }
  for (const product of job.products) run.pending.add(product);
  run.emit({ type: "job-finished", job: performer.label, restored: false });
}

async function perform(attempt: Attempt, verdict: Verdict, services: Services): Promise<void> {
  const { run, job, performer, context } = attempt;
  const key = run.keyOf(job.target, job.source);
  const [depfile = ""] = (await pathsOf(job.target.binding("depfile"), context)).map(canonical);
  run.journal.begin(key, job.products);
  announce(attempt, verdict);
  for (const file of depfile === "" ? job.products : [...job.products, depfile])
    if (!fs.existsSync(parentOf(file))) fs.mkdirSync(parentOf(file), { recursive: true });
  performer.launcher = await launcherFor(job.target, context, run);

  let restored = false;
  if (verdict.tracked) restored = await performTracked(attempt, verdict.tracked, depfile, services);
  else {
    await runAction(job, performer, context, run);
    refuseIfStopped(run);
    // A rule's products are kept on record, so that they can go when their source does.
    if (job.target.isRule)
      run.journal.record([
        [
          key,
          {
            recipe: "",
            sources: [],
            products: productEntries(job, run),
            dependencies: [],
            discovered: [],
            looks: [],
            depfile,
          },
        ],
      ]);
    else run.journal.forget(key);
  }
  for (const product of job.products)
    for (const other of run.journal.whoBegan(product)) if (!run.stillExists(other)) run.journal.forget(other);
  run.emit({ type: "job-finished", job: performer.label, restored });
}

/** True if the products came from the cache. */
async function performTracked(
  attempt: Attempt,
  { current, common }: NonNullable<Verdict["tracked"]>,
  depfile: string,
  services: Services,
): Promise<boolean> {
  const { run, job, performer, context, inputs } = attempt;
  const { observer } = run.options;
  const discoverer = new Discoverer(run, job, current, (path) => path === depfile || inputs.isOwn(path, job));
  const cached = await (await services.cachesFor(job.target))?.entryFor(attempt, current);
  let discoveries = attempt.forced ? undefined : await cached?.restore();
  const restored = discoveries !== undefined;

  if (!discoveries) {
    performer.onLook = (look) => (discoverer.saw(look), observer?.look(look, false));
    performer.onWrite = discoverer.wrote;
    performer.transcript = cached?.transcribe;
    try {
      await runAction(job, performer, context, run);
    } finally {
      performer.flush();
      // The mistake that failed a compiler may be in a header.
      if (observer && fs.existsSync(depfile)) observer.files(run.digests.ofAll(prerequisitesIn(depfile)));
    }
    refuseIfStopped(run);
    if (performer.launcher.length > 0)
      await awaitLateProducts(depfile === "" ? job.products : [...job.products, depfile]);
    run.stats.clear();
    refuseMissingProducts(job);
    discoveries = discoverer.conclude(depfile);
  }

  run.stats.clear();
  const fingerprint: Fingerprint = {
    ...current,
    ...discoveries,
    sources: discoverer.sources(),
    products: productEntries(job, run),
    depfile,
  };
  run.journal.record([[run.keyOf(job.target, job.source), fingerprint]], common.recipe.parts);
  services.restamps.addIfUnsettled(job, fingerprint);
  observer?.files(fingerprint.discovered);
  for (const entry of fingerprint.looks) observer?.look(lookOf(entry), false);
  if (!restored) await cached?.save(fingerprint);
  return restored;
}

/** A command may answer a signal by exiting with 0. */
function refuseIfStopped(run: Run): void {
  if (run.stopped) throw new Error("the build was stopped");
}

function refuseMissingProducts({ products, target }: Job): void {
  const missing = products.find((product) => !statLink(product));
  if (missing !== undefined)
    throw new Fault(`the action did not make its product ${missing}`, { place: target.key("product"), status: FAILED });
}
