// A log of all that a run learns from outside, so that `store/rest.ts` can tell when none of it has changed.
// Every stat reports here, and whatever lists a directory or reads a file stats it first.

export interface Reads {
  readonly paths: string[];
  /** For each path; 0 where nothing was there. */
  readonly stamps: number[];
  readonly variables: Set<string>;
  /** The latest ctime among the paths. */
  newest: number;
}

let log: Reads | undefined;

export function startLoggingReads(): void {
  log = { paths: [], stamps: [], variables: new Set(), newest: 0 };
}

/** Also called when a run learns something in a way that cannot be logged, after which it gives undefined. */
export function stopLoggingReads(): Reads | undefined {
  const reads = log;
  log = undefined;
  return reads;
}

export const isLoggingReads = (): boolean => log !== undefined;

export function logStat(path: string, stamp: number, changed: number): void {
  if (!log) return;
  log.paths.push(path);
  log.stamps.push(stamp);
  if (changed > log.newest) log.newest = changed;
}

export function readVariable(name: string): string | undefined {
  log?.variables.add(name);
  return process.env[name];
}
