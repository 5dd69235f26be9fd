// Follows what a running action reads, and works out afterwards what its result really rests on.
import fs from "node:fs";
import { Fault } from "../edn/fault.ts";
import type { Look } from "../eval/context.ts";
import { canonical } from "../files/paths.ts";
import { statFile } from "../files/stat.ts";
import type { Job } from "../machfile/jobs.ts";
import {
  type Discoveries,
  type FileEntry,
  type Fingerprint,
  type LookEntry,
  MISSING,
  UNCERTAIN,
} from "../store/fingerprint.ts";
import { parseDepfile } from "./depfile.ts";
import { lookEntry, lookOf } from "./looks.ts";
import type { Run } from "./run.ts";

export class Discoverer {
  private readonly startedAt = Date.now() + 1;
  private readonly reads = new Map<string, FileEntry>();
  private readonly looks = new Map<string, LookEntry>();
  private readonly written = new Set<string>();
  private readonly sourceTimes: readonly (number | undefined)[];

  /** `before` is how things stood when the job was found stale. */
  constructor(
    private readonly run: Run,
    private readonly job: Job,
    private readonly before: Fingerprint,
    private readonly isOwn: (path: string) => boolean,
  ) {
    this.sourceTimes = before.sources.map(([path]) => run.stats.get(path)?.modified);
  }

  readonly saw = (look: Look): void => {
    this.run.stats.clear();
    const path = canonical(look.args[0] ?? "");
    const identity = JSON.stringify(look);
    if (look.kind !== "content")
      this.looks.set(identity, this.looks.get(identity) ?? lookEntry(look, this.run.stats, this.isOwn));
    else if (!this.reads.has(path) && !this.written.has(path) && !this.isOwn(path))
      this.reads.set(path, this.run.digests.of(path));
  };

  readonly wrote = (path: string): void => void this.written.add(path);

  /** The sources, less the certainty of any that was edited meanwhile, even if it was then put back. */
  sources(recorded: Fingerprint | undefined): readonly FileEntry[] {
    // A formatter rewrites its sources as a matter of course, and has no product that could be wrong.
    if (this.job.products.length === 0) return this.before.sources;
    // If it happened last time too, it is the action's own doing, and the content alone can tell.
    const isHabit = (path: string): boolean =>
      recorded?.sources.some((entry) => entry[2] === UNCERTAIN && entry[0] === path) === true;
    return this.before.sources.map((entry, index) =>
      statFile(entry[0])?.modified === this.sourceTimes[index] || isHabit(entry[0]) ? entry : [entry[0], 0, UNCERTAIN],
    );
  }

  conclude(depfile: string): Discoveries {
    const { digests, stats } = this.run;
    const sources = new Set(this.before.sources.map(([path]) => path));
    const files = new Map<string, FileEntry>();
    // What is gone by now was the action's own scratch file.
    for (const [path, entry] of this.reads) files.set(path, stats.get(path) ? entry : [path, -1, MISSING]);

    const known = new Map(this.before.discovered.map((entry) => [entry[0], entry]));
    for (const path of this.readDepfile(depfile)) {
      if (files.has(path) || sources.has(path) || this.isOwn(path)) continue;
      const entry = digests.of(path, known.get(path));
      const wasEdited = (stats.get(path)?.changed ?? 0) > this.startedAt && known.get(path)?.[2] !== entry[2];
      files.set(path, wasEdited ? [path, 0, UNCERTAIN] : entry);
    }
    // An action that finds a directory missing and makes it has not been overtaken by events.
    const looks = [...this.looks.values()].map((entry) =>
      entry[0] === "kind" ? lookEntry(lookOf(entry), stats, this.isOwn) : entry,
    );
    return { discovered: [...files.values()].filter(([path]) => !sources.has(path)), looks };
  }

  private readDepfile(depfile: string): string[] {
    if (depfile === "") return [];
    if (fs.existsSync(depfile)) return prerequisitesIn(depfile);
    this.run.warn(
      new Fault(`the action did not write its depfile ${depfile}`, { place: this.job.target.key("depfile") }),
    );
    return [];
  }
}

export function prerequisitesIn(depfile: string): string[] {
  // `a/../b` is left as it is, because `a` may be a link.
  return parseDepfile(fs.readFileSync(depfile, "utf8")).map((path) =>
    path.includes("/../") && !isSameFile(path, canonical(path)) ? path : canonical(path),
  );
}

function isSameFile(a: string, b: string): boolean {
  return statFile(a)?.stamp === statFile(b)?.stamp;
}
