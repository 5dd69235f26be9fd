// The index: each path with its stamp and digest, and the jobs that read it when they were last found fresh. A run
// compares the stamps, and checks only the jobs that read a changed path.
import fs from "node:fs";
import { writeAtomically } from "../files/atomic.ts";
import type { Disk } from "../files/disk.ts";
import { hashOf } from "../files/hash.ts";
import { STATE_DIRECTORY } from "../files/paths.ts";
import { type Reads, type Seen, validator } from "../files/reads.ts";
import { encodeIndex, IndexFile } from "./index-file.ts";
import { JOURNAL_FILE } from "./journal.ts";

const FILE = `${STATE_DIRECTORY}/index-v1`;
const SPARE_ROWS = 1000;

export class ReadIndex {
  private readonly stored: IndexFile | undefined;
  private readonly settings: string;
  private decoded: Map<string, Reads> | undefined;
  /** Jobs are fresh only against the records that they were checked with. This is the stamp of that journal. */
  private journal: number | undefined;
  /** The first so many stored rows were found unchanged in that epoch of the disk. */
  private compared = { rows: 0, epoch: -1 };
  private trustsStoredJobs = true;
  private isOutdated = false;

  /** `settings` is all that the command line says of the Machfile and its values, any of which may be secret. */
  constructor(
    readonly disk: Disk,
    settings: unknown,
  ) {
    this.settings = hashOf(JSON.stringify([disk.root.path, settings, process.env.MACH_EVAL]));
    try {
      this.stored = fs.existsSync(this.file) ? new IndexFile(fs.readFileSync(this.file)) : undefined;
    } catch {
      // Without it, every job is checked.
    }
    if (this.stored?.header.settings === this.settings) this.journal = this.stored.header.journal;
    else this.clear();
  }

  /** Whether the last run left these goals fresh, and no path that it read has changed. */
  hasNothingToDo(goals: unknown): boolean {
    const { disk, stored } = this;
    if (stored?.header.goals !== JSON.stringify(goals) || stored.header.requestRows === null) return false;
    if (disk.stampOf(JOURNAL_FILE) !== this.journal) return false;
    try {
      this.compared = { rows: stored.countUnchanged((subject) => disk.stampOf(subject)), epoch: disk.epoch };
    } catch {
      // The build will meet the same error, and say where.
      return false;
    }
    this.isOutdated = true;
    return this.compared.rows === stored.header.requestRows;
  }

  /** What the job read when it was last found fresh, if none of that has changed. */
  get(key: string): Reads | undefined {
    const reads = this.jobs.get(key);
    return reads && this.disk.holds(reads) ? reads : undefined;
  }

  set(key: string, reads: Reads): void {
    this.jobs.set(key, reads);
  }

  delete(key: string): void {
    if (this.jobs.delete(key)) this.isOutdated = true;
  }

  /** Forgets the jobs, and keeps the digests. */
  clear(): void {
    this.decoded?.clear();
    this.trustsStoredJobs = false;
    this.journal = undefined;
  }

  /** Forgets the jobs if another run has written to the journal since they were checked. */
  checkJournal(): void {
    const stamp = this.disk.stampOf(JOURNAL_FILE);
    if (stamp === this.journal) return;
    this.clear();
    this.journal = stamp;
  }

  /** The run that wrote the journal up to this stamp has kept the index in step with it. */
  followJournal(stamp: number): void {
    if (stamp === this.journal) return;
    this.journal = stamp;
    this.isOutdated = true;
  }

  /** `request` is all that the run read, given if it left all the goals fresh. */
  save(goals: unknown, request: Reads | undefined, hasNewJobs: boolean): void {
    const { disk, stored } = this;
    const mayHold = validator((reads) => reads.isComplete && reads.seen.every((seen) => disk.mayHold(seen)));
    const idle = request && mayHold(request) ? request : undefined;
    const isNewRequest = idle && (stored?.header.goals !== JSON.stringify(goals) || stored.header.requestRows === null);
    if (!(this.isOutdated || hasNewJobs || isNewRequest || disk.hashedFiles > 0)) return;
    try {
      if (!fs.existsSync(disk.root.locate(STATE_DIRECTORY))) return;
      const { jobs } = this;
      for (const [key, reads] of jobs) if (!mayHold(reads)) jobs.delete(key);
      const { others, weededAt } = this.hashedFiles();
      const conditions = {
        settings: this.settings,
        goals: JSON.stringify(goals),
        journal: this.journal ?? -1,
        weededAt,
      };
      writeAtomically(this.file, encodeIndex(conditions, { jobs, request: idle, others }));
    } catch {
      // A read-only .mach/ costs only time.
    }
  }

  private get file(): string {
    return this.disk.root.locate(FILE);
  }

  private get jobs(): Map<string, Reads> {
    return this.decoded ?? this.load();
  }

  private load(): Map<string, Reads> {
    const { disk, compared } = this;
    try {
      this.decoded ??= this.stored?.decode((seen, row) => disk.adopt(seen, row < compared.rows ? compared.epoch : -1));
    } catch {
      // Without it, every job is checked.
    }
    if (!this.trustsStoredJobs) this.decoded?.clear();
    return (this.decoded ??= new Map());
  }

  /** Nothing tells that a file is of no more use, so those that have changed or gone are dropped now and then. */
  private hashedFiles(): { others: Seen[]; weededAt: number } {
    const { disk } = this;
    const all = [...disk.everything()].filter((seen) => seen.isSettled && seen.digest && seen.stamp !== 0);
    const weededAt = this.stored?.header.weededAt ?? all.length;
    if (all.length <= 2 * weededAt + SPARE_ROWS) return { others: all, weededAt };
    const others = all.filter((seen) => disk.isCurrent(seen));
    return { others, weededAt: others.length };
  }
}
