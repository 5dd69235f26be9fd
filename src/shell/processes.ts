// Starts the commands of one run, and can end all of them.
import fs from "node:fs";
import path from "node:path";
import { toolDirectories } from "../files/programs.ts";
import type { Root } from "../files/root.ts";
import { sleep } from "../files/sleep.ts";
import { makeStateDirectory } from "../files/state-directory.ts";
import { runBlocking, yieldSignals } from "./blocking.ts";
import { quote } from "./command-line.ts";
import type { Command, Exit } from "./command.ts";
import { endProcesses } from "./end.ts";
import { Pipe, type Pipes } from "./pipe.ts";
import { RUN_VARIABLE } from "./process-table.ts";
import { scratchPath } from "./scratch.ts";
import { Worker } from "./worker.ts";

/** Linux takes 128 KiB for one argument; a UTF-16 unit is at most three bytes. */
const LONGEST_ARGUMENT = 40_000;
const MAX_NESTING = 32;
const AFTER_SIGINT = 130;

let scripts = 0;

export class Processes {
  private idle: Worker[] = [];
  private readonly roots = new Set<number | undefined>();
  private base: { readonly env: NodeJS.ProcessEnv; readonly signature: string } | undefined;
  private readonly programPath: string;
  private ended = false;

  constructor(
    private readonly root: Root,
    private readonly runId: string,
    /** Called now and then while a command blocks. If it gives true, that command is ended. */
    private readonly whileBlocked?: () => boolean,
  ) {
    this.programPath = toolDirectories(root).join(":");
  }

  async run(command: Command): Promise<Exit> {
    const { argv, pipes, finish } = this.prepare(command);
    try {
      const exit = await (Worker.canRun(command)
        ? this.inWorker(command, argv, pipes)
        : this.inOwnProcess(command, argv, pipes));
      // Ctrl-C reaches Mach and the command together; let Mach's handler be the one that speaks.
      if (exit.status === AFTER_SIGINT) await sleep(10);
      return exit;
    } finally {
      finish();
    }
  }

  runBlocking(command: Command): Exit {
    const { argv, pipes, finish } = this.prepare(command);
    try {
      yieldSignals(this.runId);
      return runBlocking(command, argv, { ...this.environment(), ...command.env }, pipes, this.whileBlocked);
    } finally {
      finish();
    }
  }

  /** Workers keep the variables that they were born with, and ClojureScript may have changed those. */
  refresh(): void {
    if (this.base && this.base.signature !== signature()) {
      this.base = undefined;
      this.close();
    }
  }

  /** A PATH of the user's own still finds the project's tools and this `mach`. */
  withTools(searchPath: string | undefined): string {
    return searchPath ? `${this.programPath}:${searchPath}` : this.programPath;
  }

  async end(signal: NodeJS.Signals): Promise<void> {
    this.ended = true;
    await endProcesses({ roots: this.roots, run: this.runId }, signal);
  }

  close(): void {
    for (const worker of this.idle) worker.close();
    this.idle = [];
  }

  private environment(): NodeJS.ProcessEnv {
    if (!this.base) {
      const runs = [...(process.env[RUN_VARIABLE]?.split(" ") ?? []), this.runId];
      if (runs.length > MAX_NESTING) throw new Error(`mach has called itself ${MAX_NESTING} levels deep`);
      const env = {
        ...process.env,
        PATH: this.withTools(process.env.PATH),
        PWD: this.root.path,
        [RUN_VARIABLE]: runs.join(" "),
      };
      this.base = { env, signature: signature() };
    }
    return this.base.env;
  }

  private prepare(command: Command): { argv: string[]; pipes: Pipes; finish(): void } {
    if (this.ended) throw new Error("the build was stopped");
    const script = command.line.length > LONGEST_ARGUMENT ? writeScript(this.root, command) : undefined;
    const pipes = {
      stdout: command.stdout && Pipe.to(command.stdout),
      stderr: command.stderr && Pipe.to(command.stderr),
    };
    const finish = (): void => {
      pipes.stdout?.finish();
      pipes.stderr?.finish();
      if (script) fs.rmSync(script, { force: true });
    };
    return { argv: [...command.launcher, ...shellWords(command, script)], pipes, finish };
  }

  private async inWorker(command: Command, argv: readonly string[], pipes: Pipes): Promise<Exit> {
    const env = this.environment();
    const worker = this.idle.pop() ?? new Worker(this.root.path, env);
    if (!worker.alive) return this.inWorker(command, argv, pipes);
    const exit = await this.track(worker.pid, worker.run(command, argv, pipes));
    if (env === this.base?.env) this.idle.push(worker);
    else worker.close();
    return exit;
  }

  private async inOwnProcess(command: Command, argv: readonly string[], pipes: Pipes): Promise<Exit> {
    const { startOwnProcess } = await import("./own-process.ts");
    const { pid, exit } = startOwnProcess(command, argv, { ...this.environment(), ...command.env }, pipes);
    return this.track(pid, exit);
  }

  private track(pid: number | undefined, exit: Promise<Exit>): Promise<Exit> {
    this.roots.add(pid);
    return exit.finally(() => this.roots.delete(pid));
  }
}

function signature(): string {
  return JSON.stringify(process.env);
}

/** Another machine sees the project, but not this one's temporary directory. */
function writeScript(root: Root, { line, launcher }: Command): string {
  const file =
    launcher.length > 0
      ? path.resolve(makeStateDirectory(root, "scripts"), `${process.pid}-${scripts++}`)
      : scratchPath();
  fs.writeFileSync(file, line, { mode: 0o600 });
  return file;
}

function shellWords({ shell, line }: Command, script: string | undefined): string[] {
  return [...shell, script === undefined ? line : `. ${quote(script)}`];
}
