// `mach --watch`. Each build is a process of its own, so it starts from a clean slate, cannot take the watcher down
// with it, and can be ended whatever it is doing.
import { type ChildProcess, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { type FSWatcher, watch as watchFiles } from "chokidar";
import { asFault } from "../edn/fault.ts";
import { Watched } from "../engine/watched.ts";
import { ancestorsOf, canonical, leavesProject, packagePath } from "../files/paths.ts";
import { statFile } from "../files/stat.ts";
import { Log } from "../report/log.ts";
import { ENDING_SIGNALS, statusAfterSignal } from "../shell/command.ts";
import { enterProject } from "./project.ts";
import type { Request } from "./request.ts";
import { write } from "./screen.ts";
import { type Report, REPORT_DESCRIPTOR } from "./watch-reporter.ts";

/** A burst of changes has ended when it has been quiet for this long, or has lasted for that long. */
const [QUIET_MS, LONGEST_BURST_MS] = [100, 2000];
/** A build that is about to finish is let finish. */
const GRACE_MS = 400;

export function watch(request: Request, argv: readonly string[]): Promise<number> {
  const startedIn = process.cwd();
  enterProject(request);
  return new Promise((resolve) => new Watcher(argv, startedIn, resolve).build("first"));
}

class Watcher {
  private readonly log = new Log(write);
  private readonly watched = new Watched();
  private child: ChildProcess | undefined;
  private files: { readonly identity: string; readonly watcher: FSWatcher } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private burstStart = 0;
  private restart: NodeJS.Timeout | undefined;
  private hasNews = false;
  private exitStatus: number | undefined;

  constructor(
    private readonly argv: readonly string[],
    private readonly startedIn: string,
    private readonly exit: (status: number) => void,
  ) {
    for (const signal of ENDING_SIGNALS) {
      process.on(signal, () => {
        this.exitStatus = statusAfterSignal(signal);
        if (!this.child?.kill(signal)) exit(this.exitStatus);
      });
    }
  }

  build(round: "first" | "again"): void {
    this.watched.beginBuild();
    const child = spawn(process.execPath, [packagePath("bin", "mach"), `--watched=${round}`, ...this.argv], {
      cwd: this.startedIn,
      stdio: [0, 1, 2, "pipe"],
    });
    this.child = child;
    createInterface({ input: child.stdio[REPORT_DESCRIPTOR] as Readable }).on(
      "line",
      (line) => line.endsWith("}") && this.takeIn(JSON.parse(line)),
    );
    child.on("close", (code) => this.finished(code === 0));
  }

  private takeIn(report: Report): void {
    if (report.type === "files") this.watched.addFiles(report.entries);
    else if (report.type === "look") this.watched.addLook(report.look, report.answer);
    else this.watched.addProducts(report.paths);
    this.hasNews = true;
    this.reviewSoon();
  }

  private finished(succeeded: boolean): void {
    const wasRestarted = this.child?.killed;
    clearTimeout(this.restart);
    this.child = this.restart = undefined;
    if (this.exitStatus !== undefined) return this.exit(this.exitStatus);
    if (wasRestarted) return this.build("again");
    if (succeeded) this.watched.dropInherited();
    this.hasNews = true;
    this.review();
    if (!this.child) this.log.say(`mach: ${succeeded ? "" : "the build failed; "}watching for changes`);
  }

  private reviewSoon(): void {
    if (!this.timer) this.burstStart = Date.now();
    else if (Date.now() - this.burstStart > LONGEST_BURST_MS) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.review(), QUIET_MS);
  }

  private review(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.restart || this.exitStatus !== undefined) return;
    try {
      if (this.hasNews) this.subscribe();
      const changed = this.watched.firstChange(this.child !== undefined);
      if (changed === undefined) return;
      const { child } = this;
      if (child)
        this.restart = setTimeout(() => (this.log.say(`mach: ${changed} changed; restarting`), child.kill()), GRACE_MS);
      else {
        this.log.say(`mach: ${changed} changed`);
        this.build("again");
      }
    } catch (error) {
      this.log.fault(asFault(error), { severity: "warning" });
    }
  }

  /** What changed before the new watcher was ready is found by the review that follows. */
  private subscribe(): void {
    this.hasNews = false;
    const { identity, bases, covers } = this.watched.coverage();
    if (identity === this.files?.identity) return;
    const outside = bases
      .filter(leavesProject)
      .flatMap((base) => ancestorsOf(base).find((path) => statFile(path)?.kind === "directory") ?? []);
    void this.files?.watcher.close();
    const watcher = watchFiles([".", ...new Set(outside)], {
      ignoreInitial: true,
      ignored: (path) => !covers(canonical(path)),
    })
      .on("all", () => this.reviewSoon())
      .on("ready", () => this.reviewSoon())
      .on("error", (error) => this.log.fault(asFault(error), { severity: "warning" }));
    this.files = { identity, watcher };
  }
}
