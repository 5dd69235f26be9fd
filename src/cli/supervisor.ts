// Ends a run that cannot end by itself: on a signal, a closed pipe, an error in a callback, or a wait without end.
import { asFault, FAILED, Fault } from "../edn/fault.ts";
import type { Build } from "../engine/build.ts";
import type { BuildOptions } from "../engine/options.ts";
import { sleep } from "../files/sleep.ts";
import type { Log } from "../report/log.ts";
import { ENDING_SIGNALS, statusAfterSignal } from "../shell/command.ts";
import { AFTER_SIGPIPE, onClosedPipe } from "./screen.ts";

export class Supervisor {
  build: Build | undefined;
  /** Resolves with the exit status once the run has been ended. */
  readonly ended: Promise<number>;
  /** Stops listening, for the sake of the next build in this process. */
  dispose = (): void => {};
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
      const onExit = (): unknown =>
        this.isDone || this.log.say(`mach: the build was cut short by an exit${this.whileRunning()}`);
      const onError = (error: unknown): unknown => this.crash(error, runningJob());
      const onIdle = (): unknown =>
        this.isDone ||
        this.crash(
          new Fault("it waits for a channel or a promise that nothing can deliver", { status: FAILED }),
          this.build?.underWay[0],
        );
      process.on("exit", onExit).on("uncaughtException", onError).on("beforeExit", onIdle);
      this.dispose = () => void process.off("exit", onExit).off("uncaughtException", onError).off("beforeExit", onIdle);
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
    return this.isEnding ? this.ended : status;
  }

  /** ClojureScript may leave a server or a timer running after the build, and that may yet fail or be interrupted. */
  exitWhenEnded(): void {
    if (!this.isEnding) void this.ended.then((late) => process.exit(late));
  }

  async end(signal: NodeJS.Signals, status: number, farewell?: () => void): Promise<void> {
    if (this.isEnding) return;
    this.isEnding = true;
    this.beforeEnding();
    await this.build?.stop(signal);
    // The jobs whose commands have just ended clear away their temporary files.
    await sleep(10);
    this.log.flush();
    farewell?.();
    this.finish(status);
  }

  private interrupt(signal: NodeJS.Signals): void {
    const during = this.whileRunning();
    void this.end(signal, statusAfterSignal(signal), () => this.log.say(`mach: stopped by ${signal}${during}`));
  }

  private whileRunning(): string {
    const jobs = this.build?.underWay ?? [];
    return jobs.length > 0 ? ` while running ${jobs.join(", ")}` : "";
  }

  private async crash(error: unknown, job: string | undefined): Promise<void> {
    const fault = (await this.build?.language.runtime())?.explain(error) ?? asFault(error);
    fault.place ??= this.build?.machfile.targets.find(
      ({ name }) => job === name || job?.startsWith(`${name}:`),
    )?.keyForm;
    if (!this.isEnding) this.log.fault(fault, { job });
    await this.end("SIGTERM", fault.status);
  }
}
