// Brings the stamps in records up to date at the end of a run, so that the next one hashes nothing: those of files
// that were only touched, and those that were too recent to trust when they were taken.
import type { Job } from "../machfile/jobs.ts";
import type { FileEntry, Fingerprint } from "../store/fingerprint.ts";
import type { JobKey } from "../store/journal.ts";
import type { Run } from "./run.ts";

const LISTS = ["sources", "products", "dependencies", "discovered"] as const;

export class Restamps {
  private readonly due: { key: JobKey; state: string | undefined; fingerprint: Fingerprint }[] = [];

  constructor(private readonly run: Run) {}

  add(job: Job, fingerprint: Fingerprint): void {
    const key = this.run.keyOf(job.target, job.source);
    this.due.push({ key, state: this.run.journal.state(key), fingerprint });
  }

  addIfUnsettled(job: Job, fingerprint: Fingerprint): void {
    if (LISTS.some((list) => fingerprint[list].some(([, stamp]) => stamp === 0))) this.add(job, fingerprint);
  }

  write(): void {
    if (this.due.length === 0) return;
    const { digests, journal, stats } = this.run;
    const settled = (entry: FileEntry): FileEntry => {
      const now = entry[1] === 0 ? digests.of(entry[0]) : entry;
      return now[2] === entry[2] ? now : entry;
    };
    try {
      digests.waitUntilSettled();
      stats.clear();
      const records = this.due.map(({ key, state, fingerprint }) => {
        const lists = Object.fromEntries(LISTS.map((list) => [list, fingerprint[list].map(settled)]));
        return { key, state, fingerprint: { ...fingerprint, ...lists } };
      });
      journal.refresh();
      const unchallenged = records.filter(({ key, state }) => journal.state(key) === state);
      if (unchallenged.length > 0) journal.record(unchallenged.map(({ key, fingerprint }) => [key, fingerprint]));
    } catch {
      // The old records are still true, so a read-only .mach/ costs only hashing.
    }
  }
}
