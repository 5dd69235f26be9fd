// Matches an `each` rule for a build, and removes what it made from sources that have gone.
import { Fault } from "../edn/fault.ts";
import type { Binding } from "../eval/binding.ts";
import { reasonToKeep } from "../files/remove.ts";
import { isWithin } from "../files/paths.ts";
import { statLink } from "../files/stat.ts";
import { fileSetOf, type Job, matchRule } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import { isSettled } from "../store/digests.ts";
import { preciousTo, remove } from "./clean.ts";
import { Performer } from "./performer.ts";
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
  target.matched = match.jobs;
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
  const performer = new Performer(run, target.name);
  let removed = false;
  for (const source of recorded.filter((known) => known !== "" && !current.has(known))) {
    for (const path of leftBy({ ...key, source }, run)) {
      const isWanted = match.byProduct.has(path) || run.machfile.products.makersOf(path).length > 0;
      if (isWanted || !statLink(path) || reasonToKeep(path, preciousTo(run.machfile, [source])) !== undefined) continue;
      remove(path, performer, run);
      run.acted = removed = true;
    }
    if (!run.isDry) journal.forget({ ...key, source });
  }
  return removed;
}

/** What a job made, unless someone has changed it since. */
function leftBy(key: { target: string; source: string }, run: Run): string[] {
  const fingerprint = run.journal.fingerprint(key);
  if (!fingerprint) {
    const { products = [], since = 0 } = run.journal.begunBy(key) ?? {};
    return products.filter((product) => !isSettled(statLink(product)?.ctimeMs ?? 0, since));
  }
  const products: string[] = [];
  for (const [path] of fingerprint.products)
    if (products.length === 0 || !isWithin(path, products[products.length - 1])) products.push(path);
  const untouched = products.filter((product) => {
    const made = fingerprint.products.filter(([path]) => isWithin(path, product));
    const now = run.digests.ofTrees([product], made);
    return (
      now.length === made.length &&
      now.every(([path, , digest], index) => path === made[index][0] && digest === made[index][2])
    );
  });
  return fingerprint.depfile === "" ? untouched : [...untouched, fingerprint.depfile];
}
