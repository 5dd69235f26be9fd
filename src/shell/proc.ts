// Linux's /proc.
import fs from "node:fs";

let isUsable: boolean | undefined;

/** False on other systems, and where it is not mounted or shows the processes of another PID namespace. */
export function hasProc(): boolean {
  return (isUsable ??= process.platform === "linux" && readProcLink("self") === String(process.pid));
}

/** Undefined once the process has ended, or if it is another user's. */
export function readProc(path: string): string | undefined {
  return orUndefined(() => fs.readFileSync(`/proc/${path}`, "latin1"));
}

export function readProcLink(path: string): string | undefined {
  return orUndefined(() => fs.readlinkSync(`/proc/${path}`));
}

export function numbersInProc(path: string): number[] {
  return (orUndefined(() => fs.readdirSync(`/proc/${path}`)) ?? []).map(Number).filter(Number.isInteger);
}

/** Undefined once the process has ended. `birth` tells it from a later one with the same number. */
export function statusOf(pid: number): { parent: number; group: number; birth: string } | undefined {
  const stat = readProc(`${pid}/stat`);
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return !fields || fields[0] === "Z"
    ? undefined
    : { parent: Number(fields[1]), group: Number(fields[2]), birth: fields[19] };
}

function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
