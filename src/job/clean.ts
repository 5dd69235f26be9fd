// The verb `clean`.
import fs from "node:fs";
import { FAILED, Fault } from "../edn/fault.ts";
import { canonical, parentOf } from "../files/paths.ts";
import { removePath } from "../files/remove.ts";
import { statLink } from "../files/stat.ts";
import { pathsOf } from "../machfile/jobs.ts";
import { JOB_VARIABLE } from "../shell/command.ts";
import { evaluateAction } from "./action.ts";
import { rehearse } from "./dry-run.ts";
import { ownSources } from "./own-sources.ts";
import { Precious } from "./ownership.ts";
import type { Performer } from "./performer.ts";
import type { Run } from "./run.ts";
import type { Attempt } from "./staleness.ts";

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

function remove(path: string, performer: Performer, run: Run): void {
  run.emit({ type: "file", job: performer.label, action: "remove", path });
  if (run.isDry) run.cleaned.add(path);
  else removePath(path);
  run.stats.clear();
}

/** Those that exist. If one of them must be kept, none is removed. */
async function checkedProducts(attempt: Attempt): Promise<string[]> {
  const { run, job, context } = attempt;
  const paths = [...job.products, ...(await pathsOf(job.target.binding("depfile"), context)).map(canonical)];
  const sources = paths.some(statLink) ? await ownSources(attempt) : [];
  const precious = new Precious(run, sources);
  for (const path of paths) {
    const reason = precious.reasonToKeep(path) ?? (liesBehindLink(path) ? "lies behind a link" : undefined);
    if (reason === undefined) continue;
    throw new Fault(`refusing to remove the product ${JSON.stringify(path)}: it ${reason}`, {
      place: job.target.key("product"),
      status: FAILED,
      hint: "If that is really meant, give the target a clean! of its own.",
    });
  }
  return [...new Set(paths)].filter(statLink);
}

function liesBehindLink(path: string): boolean {
  return statLink(path) !== undefined && canonical(fs.realpathSync(parentOf(path))) !== parentOf(path);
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
