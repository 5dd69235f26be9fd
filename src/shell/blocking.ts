// Runs a command without returning to the event loop, for ClojureScript that cannot wait, such as a lazy sequence.
import { spawn } from "node:child_process";
import fs from "node:fs";
import type { Socket } from "node:net";
import { packagePath } from "../files/paths.ts";
import { sleepBlocking } from "../files/sleep.ts";
import { type Command, ENDING_SIGNALS, type Exit } from "./command.ts";
import { endProcessesBlocking } from "./end.ts";
import { Pipe, type Pipes, withWriters } from "./pipe.ts";
import { scratchDirectory, scratchPath } from "./scratch.ts";

export function runBlocking(
  command: Command,
  argv: readonly string[],
  env: NodeJS.ProcessEnv,
  pipes: Pipes,
  isCancelled?: () => boolean,
): Exit {
  // Node learns of a child's exit only in the event loop, so a shell reports the status through a pipe.
  let report = "";
  const statuses = Pipe.to((chunk) => (report += chunk.toString()));
  const stdin = typeof command.stdin === "string" ? command.stdin : openInput(command.stdin);
  const statusWriter = statuses.openWriter();
  const child = withWriters(pipes, (stdout, stderr) =>
    spawn("/bin/sh", ["-c", '"$@" 3>&-; echo $? >&3', "sh", ...argv], {
      cwd: command.dir,
      env,
      stdio: [stdin, stdout, stderr, statusWriter],
    }),
  );
  child.on("error", () => {});
  fs.closeSync(statusWriter);
  if (typeof stdin === "number") fs.closeSync(stdin);

  const started = performance.now();
  let lastOutput = started;
  let timedOut = false;
  while (statuses.read() !== "closed") {
    const now = performance.now();
    if (!timedOut && now - started > (command.timeout ?? Infinity)) {
      timedOut = true;
      endProcessesBlocking({ roots: [child.pid] });
    }
    if (isCancelled?.()) endProcessesBlocking({ roots: [child.pid] });
    if (Pipe.pollAll()) lastOutput = now;
    else sleepBlocking(Math.min(0.05 + (now - lastOutput) / 8, 16));
  }
  statuses.finish();
  return { status: report === "" ? 1 : parseInt(report), timedOut };
}

function openInput(bytes: Uint8Array): number {
  const file = scratchPath();
  fs.writeFileSync(file, bytes);
  const descriptor = fs.openSync(file, "r");
  fs.unlinkSync(file);
  return descriptor;
}

let guardedRun: string | undefined;
let dismissWatchdog: (() => void) | undefined;
let suspended = false;

/**
 * A signal handler cannot run while Mach blocks. So until the event loop turns again a signal ends Mach at once,
 * and a watchdog, which notices that, ends the processes of the run.
 */
export function yieldSignals(run: string): void {
  if (guardedRun !== run) startWatchdog((guardedRun = run));
  if (suspended) return;
  suspended = true;
  const handlers = ENDING_SIGNALS.map((signal) => [signal, process.listeners(signal)] as const);
  for (const signal of ENDING_SIGNALS) process.removeAllListeners(signal);
  setImmediate(() => {
    suspended = false;
    for (const [signal, listeners] of handlers) for (const listener of listeners) process.on(signal, listener);
  });
}

function startWatchdog(run: string): void {
  dismissWatchdog?.();
  const reaper = [process.execPath, packagePath("dist", "reaper.js"), run, scratchDirectory()];
  const watchdog = spawn("/bin/sh", ["-c", 'read farewell || exec "$@"', "sh", ...reaper], {
    detached: true,
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
  });
  watchdog.on("error", () => {}).unref();
  const input = watchdog.stdin as Socket;
  input.on("error", () => {}).unref();
  if (!dismissWatchdog) process.once("exit", () => dismissWatchdog?.());
  dismissWatchdog = () => void input.end("\n");
}
