// Ends a run that cannot end by itself: on a signal, a closed pipe, an error in a callback, or a wait without end.
import { asFault, FAILED, Fault } from "../edn/fault.ts";
import { sleep } from "../files/sleep.ts";
import type { BuildOptions } from "../job/options.ts";
import type { Run } from "../job/run.ts";
import type { Log } from "../report/log.ts";
import { ENDING_SIGNALS, statusAfterSignal } from "../shell/command.ts";
import { AFTER_SIGPIPE, onClosedPipe } from "./screen.ts";

export class Supervisor {
  run: Run | undefined;
  /** Resolves with the exit status once the run has been ended. */
  readonly ended: Promise<number>;
  private finish: (status: number) => void = () => {};
  private isEnding = false;
  private isDone = false;

  constructor(
    private readonly log: Log,
    private readonly beforeEnding: () => void = () => {},
  ) {
    this.ended = new Promise((resolve) => (this.finish = resolve));
    onClosedPipe(() => void this.end("SIGTERM", AFTER_SIGPIPE));
  }

  /** Until a process has been started there is nothing to clear up, and a signal may simply end Mach. */
  readonly hooks: Pick<BuildOptions, "beforeCommands" | "beforeClojureScript"> = {
    beforeCommands: () => {
      for (const signal of ENDING_SIGNALS) process.on(signal, () => this.interrupt(signal));
    },
    beforeClojureScript: () => {
      const { captureConsole, runningJob } = require("./console.ts") as typeof import("./console.ts");
      captureConsole();
      process.on(
        "exit",
        () => this.isDone || this.log.say(`mach: the build was cut short by an exit${this.whileRunning()}`),
      );
      process.on("uncaughtException", (error) => void this.crash(error, runningJob()));
      process.on(
        "beforeExit",
        () =>
          this.isDone ||
          void this.crash(
            new Fault("it waits for a channel or a promise that nothing can deliver", { status: FAILED }),
            this.run?.underWay[0],
          ),
      );
    },
  };

  /** The status of `work`, unless the run is ended first. Faults are shown here, where secrets are known. */
  async supervise(work: () => Promise<number>): Promise<number> {
    const outcome = work().catch((error) => {
      if (!this.isEnding) this.log.fault(asFault(error));
      return asFault(error).status;
    });
    const status = await Promise.race([outcome, this.ended]);
    this.isDone = true;
    if (!this.isEnding) void this.ended.then((late) => process.exit(late));
    return this.isEnding ? this.ended : status;
  }

  async end(signal: NodeJS.Signals, status: number, farewell?: () => void): Promise<void> {
    if (this.isEnding) return;
    this.isEnding = true;
    this.beforeEnding();
    await this.run?.stop(signal);
    // The jobs whose commands have just ended clear away their temporary files.
    await sleep(10);
    this.log.flush();
    farewell?.();
    this.finish(status);
  }

  private interrupt(signal: NodeJS.Signals): void {
    const during = this.whileRunning();
    const isWatched = this.run?.options.observer !== undefined;
    void this.end(
      signal,
      statusAfterSignal(signal),
      () => isWatched || this.log.say(`mach: stopped by ${signal}${during}`),
    );
  }

  private whileRunning(): string {
    const jobs = this.run?.underWay ?? [];
    return jobs.length > 0 ? ` while running ${jobs.join(", ")}` : "";
  }

  private async crash(error: unknown, job: string | undefined): Promise<void> {
    const fault = (await this.run?.language.runtime())?.explain(error) ?? asFault(error);
    fault.place ??= this.run?.machfile.targets.find(({ name }) => job === name || job?.startsWith(`${name}:`))?.keyForm;
    if (!this.isEnding) this.log.fault(fault, { job });
    await this.end("SIGTERM", fault.status);
  }
}
