// The content of files, as digests. A file is hashed only when its stat differs from the one on record.
import fs from "node:fs";
import { hashFile } from "../files/hash.ts";
import { sleepBlocking } from "../files/sleep.ts";
import { type FileInfo, statLink, type Stats } from "../files/stat.ts";
import { walkTree } from "../files/walk.ts";
import { DIRECTORY, type FileEntry, MISSING } from "./fingerprint.ts";

/** File times move in ticks, so a file can change again, unseen, for this long after it last did. */
const TICK_MS = 11;
const COARSE_TICK_MS = 2000;
/** To wait out the tick is cheaper than to hash a larger file twice. */
const LARGE_BYTES = 4 * 1024 * 1024;
const NO_FILE = -1;

export class Digests {
  private readonly known = new Map<string, FileEntry>();
  /** When the stamps handed out as 0 so far can be trusted. */
  private settlesAt = 0;

  constructor(private readonly stats: Stats) {}

  of(path: string, recorded?: FileEntry): FileEntry {
    const info = this.stats.get(path);
    if (info?.kind !== "file") {
      const digest = !info ? MISSING : info.kind === "directory" ? DIRECTORY : "special";
      return recorded?.[2] === digest ? recorded : [path, NO_FILE, digest];
    }
    if (recorded?.[1] === info.stamp) return recorded;
    const known = this.known.get(path);
    if (known?.[1] === info.stamp) return known;
    const entry = this.hash(path, info);
    this.known.set(path, entry);
    return entry;
  }

  /** Gives `recorded` itself when nothing differs from it. */
  ofAll(paths: readonly string[], recorded: readonly FileEntry[] = []): readonly FileEntry[] {
    let same = 0;
    while (
      same < paths.length &&
      paths[same] === recorded[same]?.[0] &&
      this.of(paths[same], recorded[same]) === recorded[same]
    )
      same++;
    if (same === paths.length && same === recorded.length) return recorded;
    const byPath = new Map(recorded.map((entry) => [entry[0], entry]));
    return paths.map((path) => this.of(path, byPath.get(path)));
  }

  /** Like `ofAll`, but a directory brings all that it holds, less what `skipper` tells for it. */
  ofTrees(
    paths: readonly string[],
    recorded: readonly FileEntry[] = [],
    skipper?: (directory: string) => ((path: string) => boolean) | undefined,
  ): readonly FileEntry[] {
    const roots = this.ofAll(paths, recorded);
    if (roots.every((entry) => entry[1] !== NO_FILE)) return roots;
    const byPath = new Map(recorded.map((entry) => [entry[0], entry]));
    const entryOf = (path: string, isLink: boolean): FileEntry => {
      if (!isLink) return this.of(path, byPath.get(path));
      const digest = `link ${fs.readlinkSync(path)}`;
      return byPath.get(path)?.[2] === digest ? (byPath.get(path) as FileEntry) : [path, NO_FILE, digest];
    };
    const entries = paths.flatMap((path) => {
      const kind = this.stats.get(path)?.kind;
      const root = entryOf(path, kind !== "file" && statLink(path)?.isSymbolicLink() === true);
      if (root[2] !== DIRECTORY) return [root];
      const skips = skipper?.(path);
      // Directories come and go with the products of others.
      const inside = walkTree(path, skips).filter((entry) => !skips || entry.kind !== "directory");
      return [root, ...inside.map((entry) => entryOf(entry.path, entry.kind === "link"))];
    });
    return entries.length === recorded.length && entries.every((entry, index) => entry === recorded[index])
      ? recorded
      : entries;
  }

  /** Waits, a few milliseconds at most, until what was hashed too soon can be hashed for good. */
  waitUntilSettled(entries?: readonly FileEntry[]): void {
    if (entries?.every(([, stamp]) => stamp !== 0)) return;
    const wait = this.settlesAt - Date.now();
    if (wait > 0) sleepBlocking(Math.min(wait, TICK_MS) + 1);
  }

  private hash(path: string, { changed, size, stamp }: FileInfo): FileEntry {
    if (!isSettled(changed, Date.now()) && tickOf(changed) === TICK_MS) {
      this.settlesAt = Math.max(this.settlesAt, changed + TICK_MS);
      if (size > LARGE_BYTES) this.waitUntilSettled();
    }
    return [path, isSettled(changed, Date.now()) ? stamp : 0, hashFile(path)];
  }
}

const tickOf = (changed: number): number => (changed % 1000 === 0 ? COARSE_TICK_MS : TICK_MS);

/** Whether a file with this ctime cannot change after `now` without getting another. */
export function isSettled(changed: number, now: number): boolean {
  // A time well ahead of ours comes from another clock, and waiting would not help.
  return now >= changed + tickOf(changed) || changed > Date.now() + COARSE_TICK_MS;
}
