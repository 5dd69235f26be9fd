// How a build is to be run.
import type { JobOptions } from "../job/build.ts";
import type { Changes } from "./changes.ts";
import type { Listener } from "./events.ts";

export interface BuildOptions extends JobOptions {
  /** Instead of `mach/jobs`. */
  readonly jobs?: number;
  readonly keepGoing?: boolean;
  readonly dryRun?: boolean;
  readonly force?: boolean;
  /** In a serial run, commands use Mach's own descriptors, and what they print is not among the events. */
  readonly sharesTerminal?: boolean;
  /** Whether to emit `job-skipped`. */
  readonly explains?: boolean;
  readonly listener: Listener;
  /** Under `--watch`, it is told of all that the build reads. */
  readonly changes?: Changes;
  /** Called before the first process starts, and before ClojureScript first runs. */
  readonly beforeCommands?: () => void;
  readonly beforeClojureScript?: () => void;
  /** Called now and then while a command blocks the event loop. If it gives true, that command is ended. */
  readonly whileBlocked?: () => boolean;
}
