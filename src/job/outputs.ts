// A job's products and depfile, before and after it acts.
import { treesOf } from "../files/entries.ts";
import { type FileEntry, Files } from "../files/files.ts";
import { statLink } from "../files/stat.ts";
import { type Job, pathsOf } from "../machfile/jobs.ts";
import { type JobRecord, NOTHING_WRITTEN, type Written } from "../store/record.ts";
import type { Attempt } from "./attempt.ts";
import type { BuildForJobs } from "./build.ts";
import { Ownership } from "./ownership.ts";

type Made = Pick<JobRecord, "products" | "depfile" | "written">;

/** What other targets make inside a directory product is left out. */
export function productEntries(
  { dependencies }: BuildForJobs,
  { products, target }: Job,
  files: Files,
  recorded?: readonly FileEntry[],
): FileEntry[] {
  return treesOf(files, products, recorded, (directory) => {
    files.reads.use(dependencies.files.reads);
    return dependencies.makers.index.strangersIn(directory, target);
  });
}

/** Empty if the job has none. */
export async function depfileOf(attempt: Attempt): Promise<string> {
  const binding = attempt.job.target.binding("depfile");
  if (!binding) return "";
  const context = attempt.context(attempt.actionReads);
  const [depfile = ""] = await pathsOf(binding, { ...context, files: context.files.fork() });
  return depfile && context.files.canonical(depfile);
}

export class Outputs {
  readonly paths: readonly string[];
  readonly ownership: Ownership;

  /** `current` is how things stand for a job that is judged by content. */
  static async survey(attempt: Attempt, current: JobRecord | undefined): Promise<Outputs> {
    return new Outputs(attempt, await depfileOf(attempt), current);
  }

  private constructor(
    private readonly attempt: Attempt,
    readonly depfile: string,
    current: JobRecord | undefined,
  ) {
    const { build, job, inputs, key } = attempt;
    this.paths = depfile === "" ? job.products : [...job.products, depfile];
    const written = build.journal.written(key);
    const isThere = (path: string): boolean => statLink(build.disk.root.locate(path)) !== undefined;
    const all = this.paths.some(isThere) ? this.entries(written?.files).all : [];
    // Times tell which files the action writes. One written this instant (stamp 0) could keep its time, so wait a tick.
    if (all.some(([, stamp]) => stamp === 0)) build.disk.settle();
    const sources = current?.sources.map(([path]) => path) ?? [job.source];
    this.ownership = new Ownership(build, this.paths, all, written, sources, inputs.matchedInProducts(job));
  }

  afterAction(): Made {
    const { products, all } = this.entries();
    return { products, depfile: this.depfile, written: this.writtenOf(all) };
  }

  afterRestore(restored: ReadonlySet<string>): Made {
    this.attempt.build.disk.refresh();
    const { products, all } = this.entries();
    return { products, depfile: this.depfile, written: this.ownership.afterRestore(all, restored) };
  }

  /** The job stays unfinished, but what it wrote before it failed is known to be its own. */
  recordFailure(): void {
    const { build, job, key } = this.attempt;
    try {
      if (this.paths.length > 0) build.journal.begin(key, job.products, this.writtenOf(this.entries().all));
    } catch {
      // Then those files count as the user's, and the action's own error is the one to report.
    }
  }

  /** Whether the products are what the action would have made had nothing been there. */
  areAsFromNothing({ products, written }: JobRecord): boolean {
    return written?.isTainted === false && !this.ownership.leftOldFiles(products);
  }

  /** If the action took its source away, as `gzip` does, the products are the only copy, and so the user's. */
  private writtenOf(entries: readonly FileEntry[]): Written {
    const { build, job } = this.attempt;
    const isConsumed = job.source !== "" && !build.disk.exists(job.source);
    return isConsumed ? NOTHING_WRITTEN : this.ownership.afterAction(entries);
  }

  /** Of a plain target that is not judged by content, nothing is kept on record. */
  private entries(recorded?: readonly FileEntry[]): { products: FileEntry[]; all: FileEntry[] } {
    const { build, job } = this.attempt;
    if (!job.target.isTracked && !job.target.isRule) return { products: [], all: [] };
    const files = new Files(build.disk);
    const products = productEntries(build, job, files, recorded);
    return { products, all: this.depfile === "" ? products : [...products, files.entry(this.depfile)] };
  }
}
