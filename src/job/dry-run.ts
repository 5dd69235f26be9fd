// In a dry run, what earlier jobs would have made and removed by now.
import type { FileSet, Listing } from "../files/file-set.ts";
import type { Files } from "../files/files.ts";
import { ancestorsOf } from "../files/paths.ts";
import { type Job, productPaths } from "../machfile/jobs.ts";

export class DryRun {
  readonly made = new Set<string>();
  readonly removed = new Set<string>();

  /** Whether the disk is still as a real run would have it. */
  get isUntouched(): boolean {
    return this.made.size + this.removed.size === 0;
  }

  /** Of products that are given by globs, those that exist stand for the rest. */
  make(job: Job, files: Files): void {
    for (const product of productPaths(job, files)) this.made.add(product);
    for (const { base } of job.productSet?.globs ?? []) if (base !== "." && !files.kind(base)) this.made.add(base);
  }

  wouldRemake(file: string): boolean {
    return this.made.size > 0 && ancestorsOf(file).some((ancestor) => this.made.has(ancestor));
  }

  /** What a listing would have been. */
  foresee(set: FileSet, listing: Listing, files: Files): Listing {
    if (this.isUntouched) return listing;
    const isNamed = set.included.every(({ base, glob }) => glob === undefined && files.kind(base) !== "directory");
    const coming = isNamed
      ? listing.missing.filter((file) => this.wouldRemake(file))
      : [...this.made].filter((file) => set.has(file));
    const missing = listing.missing.filter(
      (file) => !this.wouldRemake(file) && !coming.some((product) => product.startsWith(`${file}/`)),
    );
    const staying = listing.files.filter((file) => !this.removed.has(file));
    return {
      files: [...new Set([...staying, ...coming])].sort(),
      missing,
      unmatched: coming.length > 0 ? [] : listing.unmatched,
    };
  }
}
