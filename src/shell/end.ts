// Ending processes: politely at first, then for certain.
import { sleep, sleepBlocking } from "../files/sleep.ts";
import { DEFAULT_GRACE_MS } from "./command.ts";
import { findProcesses, ignoresInterrupt, type Process, type Selection } from "./process-table.ts";

export const POLL_MS = 10;
/** What outlives SIGKILL by this long is stuck in the kernel, or is another user's. */
const GIVE_UP_AFTER_MS = 2000;

/** The processes that were there when a signal came, and those that they start, until they have gone. */
export class Ending {
  private processes: readonly Process[];
  private lookedAt = performance.now();
  private killAt = Infinity;

  constructor(selection: Selection) {
    this.processes = findProcesses(selection);
  }

  get pids(): number[] {
    return this.processes.map(({ pid }) => pid);
  }

  /**
   * Each gets the signal once, and what a handler starts in order to clean up is left to finish.
   * `hasReachedGroup` says that Mach's own process group has had it already.
   */
  signal(signal: NodeJS.Signals, graceMs: number, hasReachedGroup = false): this {
    this.look();
    for (const { pid, isInOwnGroup } of this.processes) {
      if (hasReachedGroup && isInOwnGroup) continue;
      send(pid, signal === "SIGINT" && ignoresInterrupt(pid) ? "SIGTERM" : signal);
    }
    this.killAt = Math.min(this.killAt, performance.now() + graceMs);
    return this;
  }

  /**
   * Call again and again; it sends SIGKILL when that is due.
   * If no signal has been sent, it waits for those that Ctrl-C reached and that do not ignore it.
   */
  isOver(): boolean {
    if (this.look() && this.lookedAt >= this.killAt) for (const pid of this.pids) send(pid, "SIGKILL");
    if (this.killAt < Infinity) return this.processes.length === 0 || this.lookedAt > this.killAt + GIVE_UP_AFTER_MS;
    return !this.processes.some(({ pid, isInOwnGroup }) => isInOwnGroup && ignoresInterrupt(pid) === false);
  }

  async wait(): Promise<void> {
    while (!this.isOver()) await sleep(POLL_MS);
  }

  waitBlocking(): void {
    while (!this.isOver()) sleepBlocking(POLL_MS);
  }

  /** False if the last look was only just now. */
  private look(): boolean {
    if (performance.now() - this.lookedAt < POLL_MS) return false;
    this.processes = findProcesses({ roots: this.pids });
    this.lookedAt = performance.now();
    return true;
  }
}

export function endProcesses(selection: Selection, graceMs = DEFAULT_GRACE_MS): Promise<void> {
  return new Ending(selection).signal("SIGTERM", graceMs).wait();
}

export function killProcesses(selection: Selection): Promise<void> {
  return new Ending(selection).signal("SIGKILL", 0).wait();
}

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended meanwhile, or is not ours to end.
  }
}
