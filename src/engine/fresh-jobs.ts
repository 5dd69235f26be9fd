// A build's use of the index: which jobs need no check, and what the next run may take as known.
import { Reads, validator } from "../files/reads.ts";
import { Attempt } from "../job/attempt.ts";
import { Inputs } from "../job/inputs.ts";
import { leavesRecord } from "../job/life.ts";
import { hasNoEffects } from "../job/rehearsal.ts";
import { check } from "../job/staleness.ts";
import type { Job } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import type { Build } from "./build.ts";

export class FreshJobs {
  /** The reads of every job that is known to be fresh. */
  private readonly fresh: Reads[] = [];
  /** Jobs that this build has checked. One that went on to act has no reads that still hold. */
  private readonly checked = new Map<Job, Reads | undefined>();
  private hasNewJobs = false;

  constructor(private readonly build: Build) {
    build.index.checkJournal();
  }

  /** Whether the job was fresh when it was last checked, and nothing that it read has changed since. */
  has(job: Job): boolean {
    const { build } = this;
    if (build.options.force || build.isOverlapped || build.dryRun?.isUntouched === false) return false;
    const reads = canBeFresh(job.target) ? build.index.get(keyOf(job)) : undefined;
    if (!reads) return false;
    this.fresh.push(reads);
    build.options.changes?.follow(reads);
    return true;
  }

  /** Call before anything that may change the job's record. */
  drop(job: Job): void {
    if (leavesRecord(job)) this.build.index.delete(keyOf(job));
    this.checked.delete(job);
  }

  /** Call when the job has been brought up to date. */
  add({ job, checkReads }: Attempt, acted: boolean): void {
    checkReads.use(this.build.setup);
    if (canBeFresh(job.target)) this.checked.set(job, acted ? undefined : checkReads);
    else this.build.reads.isComplete = false;
  }

  /** Puts the checked jobs in the index. Those whose files have just changed are checked again for that. */
  async conclude(): Promise<void> {
    const { build } = this;
    const { disk } = build;
    const mayHold = validator((reads) => reads.seen.every((seen) => disk.mayHold(seen)));
    const outdated = new Set<Job>();
    for (const [job, reads] of this.checked) if (!reads || !mayHold(reads)) outdated.add(job);
    if (outdated.size > 0) disk.settle();

    const isComplete = validator((reads) => reads.isComplete);
    const inputs = new Map<Target, Inputs>();
    for (const [job, known] of this.checked) {
      if (outdated.has(job) && !inputs.has(job.target)) inputs.set(job.target, new Inputs(build, job.target));
      const reads = outdated.has(job) ? await this.checkAgain(job, inputs.get(job.target) as Inputs) : known;
      if (reads && isComplete(reads)) {
        build.index.set(keyOf(job), reads);
        this.fresh.push(reads);
        this.hasNewJobs = true;
      } else build.reads.isComplete = false;
    }
  }

  /** Call once the journal is closed. */
  save(request: unknown): void {
    const { build } = this;
    const isIdle = build.status === 0 && !build.isOverlapped;
    build.index.save(request, isIdle ? new Reads([], [build.reads, ...this.fresh]) : undefined, this.hasNewJobs);
  }

  /** Undefined unless the job is fresh. A `novelty` that the user could notice being evaluated is left alone. */
  private async checkAgain(job: Job, inputs: Inputs): Promise<Reads | undefined> {
    const { build } = this;
    const novelty = job.target.has("novelty") ? job.target.binding("novelty")?.expression : undefined;
    if (novelty && !hasNoEffects(novelty, build.context)) return undefined;
    const attempt = new Attempt(build, job, inputs);
    attempt.checkReads.use(build.setup);
    try {
      return (await check(attempt)).reasons.length === 0 ? attempt.checkReads : undefined;
    } catch {
      // The next run will meet the same fault, and report it.
      return undefined;
    }
  }
}

const canBeFresh = (target: Target): boolean => target.isTracked || target.has("novelty");

/** The products are part of it, so that the reads need not tell how they were computed. */
function keyOf({ target, source, products }: Job): string {
  return `${target.name}\t${source}\t${products.length === 1 ? products[0] : products.join("\t")}`;
}
