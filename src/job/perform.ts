// Runs or restores a job whose products have been claimed, and keeps the journal true throughout.
import fs from "node:fs";
import { FAILED, Fault } from "../edn/fault.ts";
import { canonical, parentOf } from "../files/paths.ts";
import { statLink } from "../files/stat.ts";
import { pathsOf } from "../machfile/jobs.ts";
import {
  type Discoveries,
  EMPTY_FINGERPRINT,
  type FileEntry,
  NOTHING_WRITTEN,
  type Written,
} from "../store/fingerprint.ts";
import { runAction } from "./action.ts";
import { productEntries } from "./compare.ts";
import { Discoverer, prerequisitesIn } from "./discoveries.ts";
import { awaitLateProducts, launcherFor } from "./executor.ts";
import type { Services } from "./life.ts";
import { lookOf } from "./looks.ts";
import { Ownership } from "./ownership.ts";
import type { Attempt, Tracked, Verdict } from "./staleness.ts";

/** True if the products came from the cache. */
export async function perform(attempt: Attempt, { reasons, tracked }: Verdict, services: Services): Promise<boolean> {
  const { run, job, performer, context } = attempt;
  const { journal } = run;
  const key = run.keyOf(job.target, job.source);
  const [depfile = ""] = (await pathsOf(job.target.binding("depfile"), context)).map(canonical);
  const sources = tracked?.current.sources.map(([path]) => path) ?? [job.source];
  const written = journal.written(key);
  run.stats.clear();
  const before = tracked || job.target.isRule ? outputEntries(attempt, depfile, written?.files) : [];
  const ownership = new Ownership(
    run,
    outputsOf(attempt, depfile),
    before,
    written,
    sources,
    attempt.inputs.inProducts.get(job),
  );
  // Otherwise a file that the action rewrites at once could keep its times.
  run.digests.waitUntilSettled(before);
  journal.begin(key, job.products, ownership.before());
  performer.start(reasons);
  for (const directory of outputsOf(attempt, depfile).map(parentOf))
    if (!fs.existsSync(directory)) fs.mkdirSync(directory, { recursive: true });
  performer.launcher = await launcherFor(job.target, context, run);

  let restored = false;
  if (tracked) restored = await performTracked(attempt, tracked, depfile, ownership, services);
  else {
    await act(attempt);
    // A rule's products are kept on record, so that they can go when their source does.
    if (job.target.isRule)
      journal.record([
        [
          key,
          {
            ...EMPTY_FINGERPRINT,
            products: productEntries(job, run),
            depfile,
            written: writtenBy(attempt, depfile, ownership),
          },
        ],
      ]);
    else journal.forget(key);
  }
  // Under its old name, a renamed target may have failed on the same product.
  for (const other of job.products.flatMap((product) => journal.whoBegan(product)))
    if (!run.stillExists(other)) journal.forget(other);
  return restored;
}

function outputsOf({ job }: Attempt, depfile: string): readonly string[] {
  return depfile === "" ? job.products : [...job.products, depfile];
}

function outputEntries({ run, job }: Attempt, depfile: string, recorded?: readonly FileEntry[]): readonly FileEntry[] {
  const products = productEntries(job, run, recorded);
  return depfile === "" ? products : [...products, run.digests.of(depfile)];
}

/** If the action took its source away, as `gzip` does, the products are the only copy, and so the user's. */
function writtenBy(attempt: Attempt, depfile: string, ownership: Ownership): Written {
  const { source } = attempt.job;
  if (source !== "" && !statLink(source)) return NOTHING_WRITTEN;
  return ownership.afterAction(outputEntries(attempt, depfile));
}

async function act({ run, job, performer, context }: Attempt): Promise<void> {
  try {
    await runAction(job, performer, context, run);
  } finally {
    performer.flush();
    run.stats.clear();
  }
  // A command may answer a signal by exiting with 0.
  run.refuseIfStopped();
}

async function performTracked(
  attempt: Attempt,
  { current, recorded, common }: Tracked,
  depfile: string,
  ownership: Ownership,
  services: Services,
): Promise<boolean> {
  const { run, job, performer, inputs, forced } = attempt;
  const discoverer = new Discoverer(run, job, current, (path) => path === depfile || inputs.isOwn(path, job));
  const cached = await (await services.cachesFor(job.target))?.entryFor(attempt, current, ownership);
  const restored = forced ? undefined : await cached?.restore(ownership);
  if (restored) run.stats.clear();
  else performer.transcript = cached?.transcribe;
  const discoveries = restored?.discoveries ?? (await actAndDiscover(attempt, discoverer, depfile));

  const fingerprint = {
    ...current,
    ...discoveries,
    sources: discoverer.sources(recorded),
    products: productEntries(job, run),
    depfile,
    written: restored
      ? ownership.afterRestore(outputEntries(attempt, depfile), restored.paths)
      : writtenBy(attempt, depfile, ownership),
  };
  run.journal.record([[run.keyOf(job.target, job.source), fingerprint]], common.recipe.parts);
  services.restamps.addIfUnsettled(job, fingerprint);
  run.options.observer?.files(fingerprint.discovered);
  for (const entry of fingerprint.looks) run.options.observer?.look(lookOf(entry), false);
  if (cached && !restored && !fingerprint.written.isTainted && !ownership.leftOldFiles(fingerprint.products))
    await cached.save(fingerprint);
  return restored !== undefined;
}

async function actAndDiscover(attempt: Attempt, discoverer: Discoverer, depfile: string): Promise<Discoveries> {
  const { run, job, performer } = attempt;
  const { observer } = run.options;
  performer.onWrite = discoverer.wrote;
  performer.onLook = (look) => {
    discoverer.saw(look);
    observer?.look(look, false);
  };
  try {
    await act(attempt);
  } finally {
    // The mistake that failed a compiler may be in a header.
    if (observer && fs.existsSync(depfile)) observer.files(run.digests.ofAll(prerequisitesIn(depfile)));
  }
  if (performer.launcher.length > 0) {
    await awaitLateProducts(outputsOf(attempt, depfile));
    run.stats.clear();
  }
  const missing = job.products.find((product) => !run.stats.get(product) && !statLink(product));
  if (missing === undefined) return discoverer.conclude(depfile);
  throw new Fault(`the action did not make its product ${missing}`, {
    place: job.target.key("product"),
    status: FAILED,
  });
}
