// Names this run, so that another can tell whether it is still alive and which processes it started.
import { birthOf } from "./process-table.ts";

let runs = 0;

/** `PID.BIRTH.N@HOST` */
export function newRunId(): string {
  return `${process.pid}.${birthOf(process.pid)}.${runs++}@${hostName()}`;
}

/** Undefined for a run on another machine, which cannot be seen from here. */
export function isAlive(run: string): boolean | undefined {
  const match = /^(\d+)\.(\d+)\.\d+@(.*)$/.exec(run);
  if (!match) return false;
  return match[3] === hostName() ? birthOf(Number(match[1])) === match[2] : undefined;
}

function hostName(): string {
  return process.getBuiltinModule("node:os").hostname();
}
