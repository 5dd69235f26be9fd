// `mach --watch`. Node cannot replace its own process, so the command only keeps one child going, which does all the
// watching and building, and starts another when that one must start afresh.
import { spawn } from "node:child_process";
import { packagePath } from "../files/paths.ts";
import { ENDING_SIGNALS, statusAfterSignal } from "../shell/command.ts";
import { killProcesses } from "../shell/end.ts";
import { dieOfCtrlC } from "./signals.ts";

/** The status with which the child asks for a successor. It never passes on the status of a build. */
export const START_AFRESH = 75;

/** A child that has not answered a signal by then is stuck in synchronous code. */
const PATIENCE_MS = 1000;

export async function watch(argv: readonly string[]): Promise<number> {
  let received: NodeJS.Signals | undefined;
  for (let round = "first"; ; round = "again") {
    const child = spawn(process.execPath, [packagePath("bin", "mach"), `--watched=${round}`, ...argv], {
      stdio: [0, 1, 2, "ipc"],
    });
    let hasAnswered = false;
    let killing: Promise<void> | undefined;
    child.on("message", () => (hasAnswered = true));
    const passOn = (signal: NodeJS.Signals): void => {
      child.kill((received = signal));
      setTimeout(() => hasAnswered || (killing = killProcesses({ roots: [child.pid] })), PATIENCE_MS).unref();
    };
    for (const signal of ENDING_SIGNALS) process.on(signal, passOn);
    const status = await new Promise<number>((resolve, reject) =>
      child.on("error", reject).on("exit", (code, signal) => resolve(signal ? statusAfterSignal(signal) : (code ?? 1))),
    );
    for (const signal of ENDING_SIGNALS) process.off(signal, passOn);
    await killing;
    dieOfCtrlC(received);
    if (received) return statusAfterSignal(received);
    if (status !== START_AFRESH) return status;
  }
}
