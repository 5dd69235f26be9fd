// How a build is to be run.
import type { Look } from "../eval/context.ts";
import type { FileEntry } from "../store/fingerprint.ts";
import type { Listener } from "./events.ts";

export interface BuildOptions {
  /** Instead of `mach/jobs`. */
  readonly jobs?: number;
  readonly keepGoing?: boolean;
  readonly dryRun?: boolean;
  /** A dry run that stops at the first stale job, with status 1. */
  readonly question?: boolean;
  readonly force?: boolean;
  readonly noCache?: boolean;
  readonly offline?: boolean;
  /** `slurm`, `local`, or a vector of words as EDN. */
  readonly executor?: string;
  /** Where the user stood, relative to the project, for products named by their path. */
  readonly invokedIn?: string;
  /** In a serial run, commands use Mach's own descriptors, and what they print is not among the events. */
  readonly sharesTerminal?: boolean;
  /** Whether to emit `job-skipped`. */
  readonly explains?: boolean;
  readonly listener: Listener;
  readonly observer?: Observer;
  /** Called before the first process starts, and before ClojureScript first runs. */
  readonly beforeCommands?: () => void;
  readonly beforeClojureScript?: () => void;
}

/** Told of all that the build depends on, for `--watch`. */
export interface Observer {
  files(entries: readonly FileEntry[]): void;
  /** `urgent` if a change should also interrupt a job that is running. */
  look(look: Look, urgent: boolean): void;
  products(paths: Iterable<string>): void;
}
