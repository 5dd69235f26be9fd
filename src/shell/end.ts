// Ending processes: politely at first, then for certain.
import { sleep, sleepBlocking } from "../files/sleep.ts";
import { findProcesses, type Selection } from "./process-table.ts";

const POLL_MS = 10;
/** Background children ignore SIGINT, and `srun` only reports on it, so SIGTERM follows. */
const TERM_AFTER_MS = 500;
const KILL_AFTER_MS = 3000;
const GIVE_UP_AFTER_MS = 5000;

export async function endProcesses(selection: Selection, signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
  for (const pause of escalate(selection, signal)) await sleep(pause);
}

export function endProcessesBlocking(selection: Selection, signal: NodeJS.Signals = "SIGTERM"): void {
  for (const pause of escalate(selection, signal)) sleepBlocking(pause);
}

/** Each signal goes out once: what a handler starts in order to clean up is left to finish. */
function* escalate(selection: Selection, first: NodeJS.Signals): Generator<number> {
  const started = performance.now();
  let sent: NodeJS.Signals | undefined;
  for (let roots = findProcesses(selection); roots.length > 0; roots = findProcesses({ ...selection, roots })) {
    const waited = performance.now() - started;
    if (waited > GIVE_UP_AFTER_MS) return;
    const signal =
      waited > KILL_AFTER_MS || first === "SIGKILL" ? "SIGKILL" : waited > TERM_AFTER_MS ? "SIGTERM" : first;
    if (signal !== sent || signal === "SIGKILL") for (const pid of roots) send(pid, signal);
    sent = signal;
    yield POLL_MS;
  }
}

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended meanwhile, or is not ours to end.
  }
}
