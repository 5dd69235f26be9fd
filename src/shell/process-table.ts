// Finding the processes that a run has started. They share Mach's process group, so that they can use the terminal;
// they are known by descent, and on Linux also by a variable that outlives a parent's exit.
import fs from "node:fs";
import { codeOf } from "../edn/fault.ts";

export const RUN_VARIABLE = "MACH_RUN";

export interface Selection {
  readonly roots?: Iterable<number | undefined>;
  /** The identifier that the run put in `MACH_RUN`. */
  readonly run?: string;
}

interface Entry {
  readonly pid: number;
  readonly parent: number;
}

/** Parents come before their children, so that a shell is ended before it can start its next command. */
export function findProcesses({ roots = [], run }: Selection): number[] {
  const table = liveProcesses().filter(({ pid }) => pid !== process.pid);
  const rootSet = new Set(roots);
  const chosen = table.filter(({ pid }) => rootSet.has(pid) || (run !== undefined && belongsTo(pid, run)));
  const found = new Set(chosen.filter(({ parent }) => !chosen.some(({ pid }) => pid === parent)).map(({ pid }) => pid));
  for (const ancestor of found) for (const { pid, parent } of table) if (parent === ancestor) found.add(pid);
  return [...found];
}

function liveProcesses(): Entry[] {
  if (process.platform !== "linux") {
    const { execFileSync } = process.getBuiltinModule("node:child_process");
    const rows = execFileSync("ps", ["-A", "-o", "pid=,ppid=,stat="], { encoding: "utf8" }).trim().split("\n");
    return rows
      .map((row) => row.trim().split(/\s+/))
      .filter(([, , state]) => state[0] !== "Z")
      .map(([pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
  }
  return fs.readdirSync("/proc").flatMap((name) => {
    const fields = /^\d+$/.test(name) ? statFields(Number(name)) : undefined;
    return fields ? [{ pid: Number(name), parent: Number(fields[1]) }] : [];
  });
}

function belongsTo(pid: number, run: string): boolean {
  const variable = readProc(pid, "environ")
    ?.split("\0")
    .find((entry) => entry.startsWith(`${RUN_VARIABLE}=`));
  return variable?.split(/[= ]/).includes(run) ?? false;
}

/** The fields of `/proc/PID/stat` from the state on; undefined once the process has ended. */
function statFields(pid: number): string[] | undefined {
  const stat = readProc(pid, "stat");
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? undefined : fields;
}

function readProc(pid: number, file: string): string | undefined {
  try {
    return fs.readFileSync(`/proc/${pid}/${file}`, "latin1");
  } catch {
    return undefined;
  }
}

/** Tells a process from a later one with the same number. Undefined when it is not running. */
export function birthOf(pid: number): string | undefined {
  if (process.platform === "linux") return statFields(pid)?.[19];
  try {
    process.kill(pid, 0);
    return "0";
  } catch (error) {
    return codeOf(error) === "EPERM" ? "0" : undefined;
  }
}
