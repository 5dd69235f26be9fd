// What the file system says of a path, without reading it.
import fs from "node:fs";
import { codeOf } from "../edn/fault.ts";
import { parentOf } from "./paths.ts";
import { isLoggingReads, logStat } from "./reads.ts";

export interface FileInfo {
  readonly kind: "file" | "directory" | "other";
  readonly size: number;
  readonly modified: number;
  /** The ctime, which no program can set back. */
  readonly changed: number;
  /** Size, times and inode as one number. While it stays the same, so does the content. */
  readonly stamp: number;
}

const OR_UNDEFINED = { throwIfNoEntry: false };
const { S_IFMT, S_IFREG, S_IFDIR } = fs.constants;

/** Follows links. Undefined when nothing is there. */
export function statFile(file: string): FileInfo | undefined {
  const stats = orMissing(fs.statSync, file);
  const stamp = stats ? stampOf(stats) : 0;
  logStat(file, stamp, stats?.ctimeMs ?? 0);
  if (!stats) return undefined;
  const type = stats.mode & S_IFMT;
  const kind = type === S_IFREG ? "file" : type === S_IFDIR ? "directory" : "other";
  return { kind, size: stats.size, modified: stats.mtimeMs, changed: stats.ctimeMs, stamp };
}

/** Does not follow a link. */
export function statLink(file: string): fs.Stats | undefined {
  // A link cannot change without its directory changing.
  if (isLoggingReads()) statFile(parentOf(file));
  return orMissing(fs.lstatSync, file);
}

function orMissing(stat: fs.StatSyncFn, file: string): fs.Stats | undefined {
  try {
    return stat(file, OR_UNDEFINED) as fs.Stats | undefined;
  } catch (error) {
    if (["ENOTDIR", "ELOOP", "ENAMETOOLONG"].includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

const fields = new Float64Array(4);
const words = new Int32Array(fields.buffer);

/** A 52-bit hash, never 0: one number is much cheaper to store and compare than four. */
function stampOf(stats: fs.Stats): number {
  fields[0] = stats.size;
  fields[1] = stats.mtimeMs;
  fields[2] = stats.ctimeMs;
  fields[3] = stats.ino;
  let low = 0;
  let high = 1;
  for (let index = 0; index < words.length; index++) {
    low = Math.imul(low ^ words[index], 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ words[index], 0x85ebca77);
    high ^= high >>> 13;
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0) + 1;
}

export interface Stats {
  get(file: string): FileInfo | undefined;
}

export const UNCACHED: Stats = { get: statFile };

const KINDS = [undefined, "file", "directory", "other"] as const;
const FIELDS = 5;

/** One stat for each path, until something may have written to the disk. Kept as numbers, which cost the collector nothing. */
export class StatCache implements Stats {
  private readonly rows = new Map<string, number>();
  private table = new Float64Array(64 * FIELDS);

  get(file: string): FileInfo | undefined {
    const at = this.rows.get(file);
    if (at === undefined) return this.add(file, statFile(file));
    const { table } = this;
    const kind = KINDS[table[at]];
    return kind && { kind, size: table[at + 1], modified: table[at + 2], changed: table[at + 3], stamp: table[at + 4] };
  }

  clear(): void {
    if (this.rows.size > 0) this.rows.clear();
  }

  private add(file: string, info: FileInfo | undefined): FileInfo | undefined {
    const at = this.rows.size * FIELDS;
    if (at === this.table.length) {
      const larger = new Float64Array(at * 8);
      larger.set(this.table);
      this.table = larger;
    }
    const { table } = this;
    this.rows.set(file, at);
    table[at] = KINDS.indexOf(info?.kind);
    if (!info) return undefined;
    table[at + 1] = info.size;
    table[at + 2] = info.modified;
    table[at + 3] = info.changed;
    table[at + 4] = info.stamp;
    return info;
  }
}
