// An `each` rule in one build: its jobs, once its dependencies have run.
import { Fault } from "../edn/fault.ts";
import { Inputs } from "../job/inputs.ts";
import { removeOrphans } from "../job/orphans.ts";
import { complainOfEach } from "../job/unmatched.ts";
import { type Job, matchRule } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import type { Build } from "./build.ts";
import type { Task } from "./scheduler.ts";

export class Rule {
  readonly inputs: Inputs;
  /** Several steps may each want some of its jobs, and each job runs once. One that the index has as fresh has no task. */
  readonly tasks = new Map<Job, Task | undefined>();
  private index: ReadonlyMap<string, Job> | undefined;

  static async match(build: Build, target: Target, verb: string | undefined): Promise<Rule> {
    const rule = await Rule.matchNow(build, target, verb === undefined);
    const removesOrphans = verb === undefined || verb === "clean" || verb === "update";
    // An orphan may itself match the rule's glob.
    const isOutdated = removesOrphans && (await removeOrphans(build, target, rule.jobs)) && !build.dryRun;
    return isOutdated ? Rule.matchNow(build, target) : rule;
  }

  private static async matchNow(build: Build, target: Target, complains = false): Promise<Rule> {
    const files = build.context.files.fork();
    build.reads.use(files.reads);
    build.values.matches.delete(target);
    const rule = new Rule(
      build,
      target,
      await matchRule(
        target,
        { ...build.context, files },
        (patterns, isEmpty) => complains && complainOfEach(build, target, patterns, isEmpty),
      ),
    );
    build.values.matches.set(target, { jobs: rule.jobs, reads: files.reads });
    build.options.changes?.ignoreProductsOf(rule.jobs);
    return rule;
  }

  private constructor(
    build: Build,
    target: Target,
    readonly jobs: readonly Job[],
  ) {
    this.inputs = new Inputs(build, target);
    // Products mostly sort as their sources do, which shows that they differ without the cost of an index.
    const ascend = jobs.every(
      ({ products }, at) => products.length === 1 && (at === 0 || jobs[at - 1].products[0] < products[0]),
    );
    if (!ascend) this.index = indexByProduct(jobs);
  }

  get byProduct(): ReadonlyMap<string, Job> {
    return (this.index ??= indexByProduct(this.jobs));
  }
}

/** Throws if two jobs have a product in common. */
function indexByProduct(jobs: readonly Job[]): Map<string, Job> {
  const index = new Map<string, Job>();
  for (const job of jobs) {
    for (const product of job.products) {
      const other = product[0] === "!" && job.productSet ? undefined : index.get(product);
      if (other && other !== job) {
        throw new Fault(`${other.source} and ${job.source} would both make ${product}`, {
          place: job.target.key("product"),
          hint: "Each job needs a product of its own: make it from stem or source.",
        });
      }
      index.set(product, job);
    }
  }
  return index;
}
