// Matches an `each` rule for a build, and removes what it made from sources that have gone.
import { Fault } from "../edn/fault.ts";
import type { Binding } from "../eval/binding.ts";
import { outermost } from "../files/paths.ts";
import { removeEntry } from "../files/remove.ts";
import { statFile } from "../files/stat.ts";
import { fileSetOf, type Job, matchRule } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import type { JobKey } from "../store/journal.ts";
import { prerequisitesIn } from "./discoveries.ts";
import { Ownership } from "./ownership.ts";
import type { Run } from "./run.ts";

export class Match {
  private index: Map<string, Job> | undefined;

  constructor(readonly jobs: readonly Job[]) {}

  get byProduct(): ReadonlyMap<string, Job> {
    return this.index ?? this.refuseSharedProducts();
  }

  refuseSharedProducts(): ReadonlyMap<string, Job> {
    const index = new Map<string, Job>();
    for (const job of this.jobs) {
      for (const product of job.products) {
        const other = index.get(product);
        if (other && other !== job) {
          const hint = "Each job needs a product of its own: make it from stem or source.";
          throw new Fault(`${other.source} and ${job.source} would both make ${product}`, {
            place: job.target.key("product"),
            hint,
          });
        }
        index.set(product, job);
      }
    }
    return (this.index = index);
  }
}

export async function matchForBuild(target: Target, run: Run, removesOrphans: boolean): Promise<Match> {
  const { observer } = run.options;
  observer?.look({ kind: "glob", args: (await fileSetOf(target.binding("each") as Binding, run.context)).texts }, true);
  let match = await matchNow(target, run);
  // An orphan may itself match the rule's glob.
  if (removesOrphans && removeOrphans(target, match, run) && !run.isDry) match = await matchNow(target, run);
  observer?.products(match.byProduct.keys());
  run.values.matches.set(target, match.jobs);
  return match;
}

async function matchNow(target: Target, run: Run): Promise<Match> {
  const match = new Match(await matchRule(target, run.context));
  // Products mostly sort as their sources do, and then differ without an index to show it.
  const ascend = match.jobs.every(
    ({ products }, at, jobs) => products.length === 1 && (at === 0 || jobs[at - 1].products[0] < products[0]),
  );
  if (!ascend) match.refuseSharedProducts();
  return match;
}

/** True if it removed any. */
function removeOrphans(target: Target, match: Match, run: Run): boolean {
  const { jobs } = match;
  const { journal } = run;
  const key = run.keyOf(target, "");
  const recorded = [...journal.sourcesOf(key.target)];
  if (recorded.length === jobs.length && recorded.every((source, index) => source === jobs[index].source)) return false;

  const current = new Set(jobs.map(({ source }) => source));
  const isWanted = (path: string): boolean => match.byProduct.has(path) || run.products.makersOf(path).length > 0;
  let removed = false;
  for (const source of recorded.filter((known) => known !== "" && !current.has(known))) {
    const paths = leftBy({ ...key, source }, run)?.removable(isWanted) ?? [];
    for (const path of outermost(paths).toReversed())
      run.emit({ type: "file", job: target.name, action: "remove", path });
    for (const path of paths) {
      if (run.isDry) run.cleaned.add(path);
      else removeEntry(path);
      run.acted = removed = true;
    }
    run.stats.clear();
    if (!run.isDry) journal.forget({ ...key, source });
  }
  return removed;
}

/** Undefined for a job that never finished: nobody knows what its products hold. */
function leftBy(key: JobKey, run: Run): Ownership | undefined {
  const record = run.journal.fingerprint(key);
  let written = run.journal.written(key);
  if (!record || !written) return undefined;
  const { depfile } = record;
  // Mach 0.1 kept no digest of the depfile. One that still names the source is the job's.
  if (!record.written && statFile(depfile)?.kind === "file" && prerequisitesIn(depfile).includes(key.source))
    written = { ...written, files: [...written.files, run.digests.of(depfile)] };
  const outputs = outermost([...record.products, ...written.files].map(([path]) => path));
  return new Ownership(run, outputs, run.digests.ofTrees(outputs, written.files), written, [key.source]);
}
