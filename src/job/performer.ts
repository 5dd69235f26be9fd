// A job as its expressions see it: where its output goes, and who is told of what it reads.
import type { Fault } from "../edn/fault.ts";
import type { Actor, Look, Stream } from "../eval/context.ts";
import { isTerminal } from "../files/terminal.ts";
import type { Sink } from "../shell/command.ts";
import type { Reason } from "./events.ts";
import type { Run } from "./run.ts";

const NONE: readonly string[] = [];

export class Performer implements Actor {
  launcher = NONE;
  startsOver = false;
  spoiled = NONE;
  rehearses = false;
  /** One of many like it, which need not each have a process of their own. */
  isBulk = false;
  openProduct: (() => Sink) | undefined;
  tolerate: ((fault: Fault) => void) | undefined;
  /** Gets a copy of all output, for the cache. */
  transcript: ((stream: Stream, data: Buffer) => void) | undefined;
  onLook: ((look: Look) => void) | undefined;
  onWrite: ((path: string) => void) | undefined;
  private filters: Partial<Record<Stream, (chunk?: Buffer) => Buffer>> | undefined;

  constructor(
    private readonly run: Run,
    readonly label: string,
  ) {}

  get ownsOutput(): boolean {
    return this.hasTerminal && !this.run.secrets.any && !this.transcript;
  }

  get ownsInput(): boolean {
    return this.hasTerminal && this.launcher.length === 0;
  }

  get interactive(): boolean {
    return this.ownsInput && !this.isBulk && isTerminal(0);
  }

  private get hasTerminal(): boolean {
    return this.run.jobs === 1 && this.run.options.sharesTerminal === true;
  }

  start(reasons: readonly Reason[]): void {
    this.run.acted = true;
    this.run.emit({ type: "job-started", job: this.label, reasons, dryRun: this.run.isDry });
  }

  finish(restored = false): void {
    this.flush();
    this.run.emit({ type: "job-finished", job: this.label, restored });
  }

  write(stream: Stream, data: string | Buffer): void {
    const bytes = Buffer.from(data);
    this.deliver(
      stream,
      this.run.secrets.any ? ((this.filters ??= {})[stream] ??= this.run.secrets.filter())(bytes) : bytes,
    );
  }

  /** Lets out what was held back as the possible start of a secret. */
  flush(): void {
    for (const [stream, filter] of Object.entries(this.filters ?? {})) this.deliver(stream as Stream, filter());
  }

  echo(line: string): void {
    this.run.emit({ type: "command", job: this.label, line });
  }

  saw(look: Look): void {
    if (this.onLook) this.onLook(look);
    else this.run.options.observer?.look(look, false);
  }

  wrote(path: string): void {
    this.onWrite?.(path);
  }

  private deliver(stream: Stream, data: Buffer): void {
    if (data.length === 0) return;
    this.transcript?.(stream, data);
    this.run.emit({ type: "output", job: this.label, stream, data });
  }
}
