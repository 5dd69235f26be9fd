// The verb `clean`.
import { FAILED, Fault } from "../edn/fault.ts";
import type { Context } from "../eval/context.ts";
import { canonical } from "../files/paths.ts";
import { type Precious, reasonToKeep, removePath } from "../files/remove.ts";
import { statLink } from "../files/stat.ts";
import { fileSetOf, type Job, pathsOf } from "../machfile/jobs.ts";
import type { Machfile } from "../machfile/machfile.ts";
import { JOB_VARIABLE } from "../shell/command.ts";
import { evaluateAction } from "./action.ts";
import type { Attempt } from "./judge.ts";
import type { Performer } from "./performer.ts";
import { canRehearse, rehearse } from "./rehearsal.ts";
import type { Run } from "./run.ts";

export function* preciousTo(machfile: Machfile, sources: Iterable<string>): Precious {
  for (const { origin, importer } of machfile.modules)
    if (origin.file !== undefined) yield [canonical(origin.file), importer ? "an extension" : "the Machfile"];
  for (const source of sources) yield [source, `the target's own source ${source}`];
}

export async function clean(attempt: Attempt): Promise<void> {
  const { run, job, performer } = attempt;
  const ownRule = job.target.has("clean!");
  if (!ownRule && job.products.length === 0)
    return run.isDry ? undefined : run.journal.forget(run.keyOf(job.target, job.source));
  const doomed = ownRule ? [] : await checkedProducts(attempt);
  if (ownRule || doomed.length > 0) {
    const claim = run.isDry ? undefined : await run.claims.acquire(job.products, () => {});
    try {
      performer.start([{ kind: "verb", verb: "clean" }]);
      if (ownRule) await runCleanRule(attempt, claim?.lineage ?? "");
      for (const path of doomed) remove(path, performer, run);
      performer.finish();
    } finally {
      claim?.release();
    }
  }
  if (run.isDry) for (const product of job.products) run.cleaned.add(product);
  else if (!job.products.some(statLink) && (job.products.length > 0 || job.target.isTracked))
    run.journal.forget(run.keyOf(job.target, job.source));
}

export function remove(path: string, performer: Performer, run: Run): void {
  run.emit({ type: "file", job: performer.label, action: "remove", path });
  if (!run.isDry) removePath(path);
  run.stats.clear();
}

/** Those that exist. If one of them must be kept, none is removed. */
async function checkedProducts({ run, job, context, performer }: Attempt): Promise<string[]> {
  const paths = [...job.products, ...(await pathsOf(job.target.binding("depfile"), context)).map(canonical)];
  const isDirectory = paths.some((path) => statLink(path)?.isDirectory());
  const sources = await sourcesOf(job, context, performer, isDirectory);
  for (const path of paths) {
    const reason = reasonToKeep(path, preciousTo(run.machfile, sources));
    if (reason === undefined) continue;
    throw new Fault(`refusing to remove the product ${JSON.stringify(path)}: it ${reason}`, {
      place: job.target.key("product"),
      status: FAILED,
      hint: "If that is really meant, give the target a clean! of its own.",
    });
  }
  return [...new Set(paths)].filter(statLink);
}

/** A glob may well reach into the target's own product, so only where a pattern starts counts. */
async function sourcesOf(
  job: Job,
  context: Context,
  performer: Performer,
  searchesNovelty: boolean,
): Promise<string[]> {
  const sources = job.source === "" ? [] : [job.source];
  const [written, novelty] = [job.target.written("sources"), job.target.binding("novelty")];
  try {
    if (written) sources.push(...(await fileSetOf(written, context)).included.map(({ base }) => base));
    if (searchesNovelty && job.target.has("novelty") && novelty?.expression && canRehearse(novelty.expression)) {
      performer.onLook = ({ kind, args }) =>
        kind === "newer" &&
        sources.push(...args.map((pattern) => canonical(pattern.replace(/(?:^|\/)[^/]*[*?].*/, "") || ".")));
      await novelty.value(context);
    }
  } catch {
    // They may be computed from files that have been cleaned already.
  }
  return sources;
}

/** `rm` of what is already gone fails, and is no reason to stop. */
async function runCleanRule({ run, job, performer, context }: Attempt, lineage: string): Promise<void> {
  const rule = job.target.actionUnder("clean!");
  let failure: Fault | undefined;
  performer.tolerate = (fault) => (failure ??= fault);
  if (run.isDry) return rehearse(rule, performer, context);
  await evaluateAction(rule, { ...context, env: { [JOB_VARIABLE]: lineage } });
  if (failure && (job.products.length === 0 || job.products.some(statLink))) throw failure;
}
