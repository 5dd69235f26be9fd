// The project as last seen: one stamp for each path, which tells whether anything that was read has changed.
import { hashFile, hashOf } from "./hash.ts";
import { type Reads, Seen, validator } from "./reads.ts";
import type { Root } from "./root.ts";
import { sleepBlocking } from "./sleep.ts";
import { type FileInfo, isSettled, stampOf, statFile, statLink, TICK_MS } from "./stat.ts";

/** Subjects other than a whole file start with one of these. No canonical path starts with two slashes. */
export const ASPECTS = {
  /** Whether the path is a directory, whatever that holds. */
  directory: "//directory/",
  /** The link at the path, rather than what it leads to. */
  link: "//link/",
  variable: "//variable/",
} as const;

/** The path that a subject is about, if any. */
export function pathOf(subject: string): string | undefined {
  if (subject.startsWith(ASPECTS.variable)) return undefined;
  return subject.replace(/^\/\/(?:directory|link)\//, "");
}

/** To wait out the tick is cheaper than to hash a larger file twice. */
const LARGE_BYTES = 4 * 1024 * 1024;

export class Disk {
  /** Goes up whenever something may have changed. Within one epoch, a path needs only one stat. */
  epoch = 0;
  hashedFiles = 0;
  private readonly latest = new Map<string, Seen>();
  /** It remembers which shared reads hold, so it goes whenever that may change. */
  private validate: ((reads: Reads) => boolean) | undefined;
  /** When all that has been seen so far will be settled. */
  private settlesAt = 0;

  constructor(
    readonly root: Root,
    /** Under `--watch` every file that is read is hashed, so that saving it unchanged starts no build. */
    readonly hashesAllReads = false,
  ) {}

  /** Call after anything that may have written a file or set a variable. */
  refresh(): void {
    this.epoch++;
    this.validate = undefined;
  }

  /** Makes all earlier reads of a path outdated, even if the file itself is as it was. */
  invalidate(path: string): void {
    const known = this.latest.get(path);
    if (known) known.checkedAt = -1;
    if (this.latest.delete(path)) this.validate = undefined;
  }

  see(subject: string): Seen {
    const known = this.latest.get(subject);
    if (known?.checkedAt === this.epoch && known.info !== null) return known;
    const isPath = !subject.startsWith("//");
    const info = isPath ? statFile(this.root.locate(subject)) : undefined;
    const stamp = isPath ? (info?.stamp ?? 0) : this.stampOf(subject);
    let seen = known;
    if (!seen?.isSettled || seen.stamp !== stamp) {
      if (known) this.invalidate(subject);
      this.latest.set(subject, (seen = new Seen(subject, stamp, !info || this.isSettled(info))));
    }
    seen.info = info;
    seen.checkedAt = this.epoch;
    return seen;
  }

  /** Like `see`, with the digest of a regular file filled in. */
  hash(path: string): Seen {
    let seen = this.see(path);
    if (seen.digest !== undefined) return seen;
    if (!seen.isSettled && (seen.info?.size ?? 0) > LARGE_BYTES) {
      this.settle();
      seen = this.see(path);
    }
    if (seen.info?.kind !== "file") return seen;
    seen.digest = hashFile(this.root.locate(path));
    this.hashedFiles++;
    return seen;
  }

  /** The stamp as it is now, without remembering it. 0 stands for nothing. */
  stampOf(subject: string): number {
    if (!subject.startsWith("//")) return statFile(this.root.locate(subject))?.stamp ?? 0;
    const name = subject.slice(subject.indexOf("/", 2) + 1);
    if (subject.startsWith(ASPECTS.directory)) return Number(statFile(this.root.locate(name))?.kind === "directory");
    if (subject.startsWith(ASPECTS.link)) {
      const stats = statLink(this.root.locate(name));
      return stats?.isSymbolicLink() ? stampOf(stats) : 0;
    }
    if (!subject.startsWith(ASPECTS.variable)) return statFile(subject)?.stamp ?? 0;
    const value = process.env[name];
    return value === undefined ? 0 : parseInt(hashOf(value).slice(0, 13), 16) + 1;
  }

  /** Takes in what an earlier run saw, which was found unchanged in the given epoch. What this run saw itself wins. */
  adopt(earlier: Seen, checkedAt: number): Seen {
    const known = this.latest.get(earlier.subject);
    if (!known) {
      earlier.checkedAt = checkedAt;
      this.latest.set(earlier.subject, earlier);
    }
    if (!known?.isSettled || known.stamp !== earlier.stamp) return earlier;
    known.digest ??= earlier.digest;
    return known;
  }

  /** All that is not known to be outdated. */
  everything(): Iterable<Seen> {
    return this.latest.values();
  }

  /** Whether nothing is known against it. It makes no stat. */
  mayHold(seen: Seen): boolean {
    return seen.isSettled && this.latest.get(seen.subject) === seen;
  }

  isCurrent(seen: Seen): boolean {
    return seen.isSettled && (seen.checkedAt === this.epoch || this.see(seen.subject) === seen);
  }

  /** Whether the work would see the same again. */
  holds(reads: Reads): boolean {
    this.validate ??= validator(({ isComplete, seen }) => isComplete && seen.every((one) => this.isCurrent(one)));
    return this.validate(reads);
  }

  /** Waits, a few milliseconds at most, until a change to any file that has been seen must alter its stamp. */
  settle(): void {
    const wait = this.settlesAt - Date.now();
    if (wait > 0) sleepBlocking(Math.min(wait, TICK_MS) + 1);
    this.refresh();
  }

  private isSettled({ changed }: FileInfo): boolean {
    if (isSettled(changed, Date.now())) return true;
    // A file system whose times are whole seconds is not waited for.
    if (changed % 1000 !== 0) this.settlesAt = Math.max(this.settlesAt, changed + TICK_MS);
    return false;
  }
}
