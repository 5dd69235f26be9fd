// Removes what a rule made from sources that it no longer matches.
import { treesOf } from "../files/entries.ts";
import { Files } from "../files/files.ts";
import { outermost } from "../files/paths.ts";
import { removeEntry } from "../files/remove.ts";
import type { Job } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import type { JobKey } from "../store/journal.ts";
import type { BuildForJobs } from "./build.ts";
import { prerequisitesIn } from "./depfile.ts";
import { Ownership } from "./ownership.ts";

/** `jobs` are those that the rule has now. True if it removed any file. */
export function removeOrphans(build: BuildForJobs, rule: Target, jobs: readonly Job[]): boolean {
  const { journal, disk, dryRun } = build;
  const recorded = [...journal.sourcesOf(build.keyOf(rule, "").target)];
  if (recorded.length === jobs.length && recorded.every((source, index) => source === jobs[index].source)) return false;

  const current = new Set(jobs.map(({ source }) => source));
  let products: Set<string> | undefined;
  const isWanted = (path: string): boolean =>
    (products ??= new Set(jobs.flatMap((job) => job.products))).has(path) || build.isProduct(path);
  let removed = false;
  for (const source of recorded.filter((known) => known !== "" && !current.has(known))) {
    const key = build.keyOf(rule, source);
    const paths = leftBy(build, key)?.removable(isWanted) ?? [];
    for (const path of outermost(paths).toReversed())
      build.emit({ type: "file", job: rule.name, action: "remove", path });
    for (const path of paths) {
      if (dryRun) dryRun.removed.add(path);
      else removeEntry(disk.root.locate(path));
      build.noteAction();
      removed = true;
    }
    if (!dryRun) journal.forget(key);
  }
  if (removed) disk.refresh();
  return removed;
}

/** Undefined for a job that never finished: nobody knows what its products hold. */
function leftBy(build: BuildForJobs, key: JobKey): Ownership | undefined {
  const record = build.journal.lastSuccess(key);
  let written = build.journal.written(key);
  if (!record || !written) return undefined;
  const { depfile } = record;
  const files = new Files(build.disk);
  // Mach 0.1 kept no digest of the depfile. One that still names the source is the job's.
  if (!record.written && files.kind(depfile) === "file" && prerequisitesIn(files, depfile).includes(key.source))
    written = { ...written, files: [...written.files, files.entry(depfile)] };
  const outputs = outermost([...record.products, ...written.files].map(([path]) => path));
  return new Ownership(build, outputs, treesOf(files, outputs, written.files), written, [key.source]);
}
