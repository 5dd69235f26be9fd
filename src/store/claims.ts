// Locks on products, so that two runs never make the same one at once. A lock is a symbolic link in
// `.mach/locks-v1` whose target names its holder, which makes taking it and signing it one atomic step.
import fs from "node:fs";
import { codeOf } from "../edn/fault.ts";
import { hashOf } from "../files/hash.ts";
import { STATE_DIRECTORY } from "../files/paths.ts";
import type { Root } from "../files/root.ts";
import { sleep } from "../files/sleep.ts";
import { statLink } from "../files/stat.ts";
import { makeStateDirectory } from "../files/state-directory.ts";
import { JOB_VARIABLE } from "../shell/command.ts";
import { endProcesses } from "../shell/end.ts";
import { isAlive } from "../shell/run-id.ts";
import { stateFault } from "./state-fault.ts";

const AREA = "locks-v1";
const POLL_MS = 20;
/** A holder on another machine cannot be seen, so it shows that it is alive by touching its locks. */
const HEARTBEAT_MS = 2000;
const LEASE_MS = 20_000;

export interface Claim {
  /** The value of `MACH_JOB` for the job's commands. */
  readonly lineage: string;
  release(): void;
}

export class Claims {
  private readonly callers = process.env[JOB_VARIABLE]?.split(" ") ?? [];
  private readonly held = new Set<string>();
  private heartbeat: NodeJS.Timeout | undefined;
  private count = 0;
  private readonly directory: string;

  constructor(
    private readonly root: Root,
    private readonly runId: string,
  ) {
    this.directory = root.absolute(`${STATE_DIRECTORY}/${AREA}`);
  }

  /** `onWait` is called whenever another holder is found in the way. It may throw, to give up. */
  async acquire(products: readonly string[], onWait: (product: string, pid: string) => void): Promise<Claim> {
    const holder = `${this.runId}#${this.count++}`;
    const taken: string[] = [];
    const release = (): void => taken.forEach((lock) => this.release(lock));
    try {
      // Always in the same order, so that no two holders wait for each other.
      for (const product of new Set(products.toSorted())) {
        const lock = `${this.directory}/${lockName(product)}`;
        if (
          this.tryToTake(lock, holder) ||
          (await this.waitFor(lock, holder, (other) => onWait(product, other.split(".")[0])))
        )
          taken.push(lock);
      }
    } catch (error) {
      release();
      throw error;
    }
    return { lineage: [...this.callers, holder].join(" "), release };
  }

  close(): void {
    clearInterval(this.heartbeat);
    for (const lock of this.held) this.release(lock);
  }

  /** False if a job that called this run holds it. */
  private async waitFor(lock: string, holder: string, onWait: (other: string) => void): Promise<boolean> {
    do {
      const other = holderOf(lock);
      if (other === undefined) continue;
      if (this.callers.includes(other)) return false;
      if (isAbandoned(lock, other)) await this.break(lock, other, holder);
      else {
        onWait(other);
        await sleep(POLL_MS);
      }
    } while (!this.tryToTake(lock, holder));
    return true;
  }

  /** Under a lock of its own, or two runs could each remove what the other had just taken. */
  private async break(lock: string, dead: string, holder: string): Promise<void> {
    const guard = `${lock}-`;
    if (!this.tryToTake(guard, holder)) await this.waitFor(guard, holder, () => {});
    try {
      if (holderOf(lock) !== dead) return;
      // The commands of a killed run may still be writing.
      await endProcesses({ run: dead.split("#")[0] }, "SIGKILL");
      fs.rmSync(lock, { force: true, recursive: true });
    } catch (error) {
      throw stateFault(error);
    } finally {
      this.release(guard);
    }
  }

  private tryToTake(lock: string, holder: string): boolean {
    try {
      this.link(holder, lock);
    } catch (error) {
      if (codeOf(error) === "EEXIST" && (error as NodeJS.ErrnoException).syscall === "symlink") return false;
      throw stateFault(error);
    }
    this.held.add(lock);
    this.heartbeat ??= setInterval(() => this.held.forEach(touch), HEARTBEAT_MS).unref();
    return true;
  }

  private link(holder: string, lock: string): void {
    try {
      fs.symlinkSync(holder, lock);
    } catch (error) {
      if (codeOf(error) === "EEXIST") throw error;
      makeStateDirectory(this.root, AREA);
      fs.symlinkSync(holder, lock);
    }
  }

  private release(lock: string): void {
    try {
      if (this.held.delete(lock)) fs.unlinkSync(lock);
    } catch {
      // An action may have deleted .mach/.
    }
  }
}

/** It never ends in `-`, as the name of the lock on a lock does. */
function lockName(product: string): string {
  return `${Buffer.byteLength(product) < 150 ? product.replaceAll("/", "%") : hashOf(product)}.lock`;
}

function holderOf(lock: string): string | undefined {
  try {
    return fs.readlinkSync(lock);
  } catch (error) {
    return codeOf(error) === "ENOENT" ? undefined : "damaged";
  }
}

function isAbandoned(lock: string, holder: string): boolean {
  const alive = isAlive(holder.split("#")[0]);
  return alive === undefined ? Date.now() - (statLink(lock)?.mtimeMs ?? Infinity) > LEASE_MS : !alive;
}

function touch(lock: string): void {
  fs.lutimes(lock, new Date(), new Date(), () => {});
}
