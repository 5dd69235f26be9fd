// What all the jobs of one build share.
import path from "node:path";
import type { Fault } from "../edn/fault.ts";
import { type Context, type Frame, type Session, Values } from "../eval/context.ts";
import { Language } from "../eval/language.ts";
import type { FileSet, Listing } from "../files/file-set.ts";
import { ancestorsOf } from "../files/paths.ts";
import { stopLoggingReads } from "../files/reads.ts";
import { StatCache } from "../files/stat.ts";
import { ProductIndex } from "../graph/products.ts";
import type { Job } from "../machfile/jobs.ts";
import { type Machfile, MACHFILE_NAME } from "../machfile/machfile.ts";
import type { Target } from "../machfile/target.ts";
import { DEFAULT_SHELL } from "../shell/command.ts";
import type { Processes } from "../shell/processes.ts";
import type { Claims } from "../store/claims.ts";
import { Digests } from "../store/digests.ts";
import { type JobKey, Journal } from "../store/journal.ts";
import type { BuildEvent, Progress } from "./events.ts";
import type { BuildOptions } from "./options.ts";
import { Performer } from "./performer.ts";
import { Secrets } from "./secrets.ts";

const NO_FRAME: Frame = { owner: undefined, cells: [] };

export class Run implements Session {
  readonly language: Language;
  readonly values = new Values();
  readonly stats = new StatCache();
  readonly digests = new Digests(this.stats);
  readonly secrets = new Secrets();
  readonly progress: Progress = { done: 0, total: 0, fresh: 0 };
  /** In a dry run, the products that would have been made by now. */
  readonly pending = new Set<string>();
  /** In a dry run, the products that would have been removed by now. */
  readonly cleaned = new Set<string>();
  /** For what is evaluated outside any job: the prelude, props and settings. */
  readonly context: Context;
  readonly isDry: boolean;
  shell = DEFAULT_SHELL;
  jobs = 1;
  acted = false;
  stopped = false;
  /** The status of the first failure. */
  status = 0;

  private readonly warned = new Set<string>();
  private readonly keyPrefix: string;
  private readonly running = new Set<Job>();
  private readonly started = new Set<string>();
  private productIndex: ProductIndex | undefined;
  private runId: string | undefined;
  private openJournal: Journal | undefined;
  private openProcesses: Processes | undefined;
  private openClaims: Claims | undefined;
  private knownKeys: Set<string> | undefined;

  constructor(
    readonly machfile: Machfile,
    readonly options: BuildOptions,
  ) {
    this.language = new Language(machfile.code, machfile.code, options.beforeClojureScript);
    this.isDry = options.dryRun === true || options.question === true;
    this.context = this.contextOf(new Performer(this, ""), NO_FRAME);
    const file = path.relative(".", machfile.file);
    this.keyPrefix = file === MACHFILE_NAME ? "" : `${file}:`;
  }

  get products(): ProductIndex {
    return (this.productIndex ??= new ProductIndex(this.machfile.targets));
  }

  get journal(): Journal {
    return (this.openJournal ??= new Journal(this.machfile.project));
  }

  get processes(): Processes {
    if (!this.openProcesses) {
      this.options.beforeCommands?.();
      this.openProcesses = new (require("../shell/processes.ts") as typeof import("../shell/processes.ts")).Processes(
        this.machfile.project,
        this.id,
      );
    }
    return this.openProcesses;
  }

  get claims(): Claims {
    return (this.openClaims ??= new (require("../store/claims.ts") as typeof import("../store/claims.ts")).Claims(
      this.machfile.project,
      this.id,
    ));
  }

  /** The jobs that have started and not ended. */
  get underWay(): string[] {
    return [...this.started];
  }

  private get id(): string {
    return (this.runId ??= (require("../shell/run-id.ts") as typeof import("../shell/run-id.ts")).newRunId());
  }

  contextOf(actor: Performer, frame: Frame): Context {
    return { session: this, actor, frame, stats: this.stats, env: this.context?.env ?? {}, demand: undefined };
  }

  emit(event: BuildEvent): void {
    if (event.type === "job-started") this.started.add(event.job);
    else if (event.type === "job-finished" || event.type === "job-failed") this.started.delete(event.job);
    this.options.listener(event);
  }

  warn(fault: Fault): void {
    const identity = `${fault.place?.start} ${fault.message}`;
    if (!this.warned.has(identity)) this.emit({ type: "warning", fault });
    this.warned.add(identity);
  }

  fail(job: string, fault: Fault): void {
    if (this.stopped) return;
    this.status ||= fault.status;
    this.emit({ type: "job-failed", job, fault });
  }

  /** Machfiles in one directory share a journal. */
  keyOf(target: Target, source: string): JobKey {
    return { target: this.keyPrefix + target.name, source };
  }

  disturbed(byClojureScript: boolean): void {
    stopLoggingReads();
    this.stats.clear();
    if (byClojureScript) this.openProcesses?.refresh();
  }

  list(files: FileSet): Listing {
    const listing = files.list();
    if (this.pending.size + this.cleaned.size === 0) return listing;
    const isNamed = files.included.every(
      ({ base, glob }) => glob === undefined && this.stats.get(base)?.kind !== "directory",
    );
    const coming = isNamed
      ? listing.missing.filter((file) => this.isPending(file))
      : [...this.pending].filter((file) => files.has(file));
    const missing = listing.missing.filter(
      (file) => !this.isPending(file) && !coming.some((product) => product.startsWith(`${file}/`)),
    );
    return {
      files: [...new Set([...listing.files.filter((file) => !this.cleaned.has(file)), ...coming])].sort(),
      missing,
    };
  }

  isPending(file: string): boolean {
    return this.pending.size > 0 && ancestorsOf(file).some((ancestor) => this.pending.has(ancestor));
  }

  /** While `work` lasts, the products of the job are known to be products, however they were computed. */
  async during<T>(job: Job, work: () => Promise<T>): Promise<T> {
    this.running.add(job);
    try {
      return await work();
    } finally {
      this.running.delete(job);
    }
  }

  private isBeingMade(file: string): boolean {
    return [...this.running].some(({ products }) => products.includes(file));
  }

  isProduct(file: string): boolean {
    return this.isBeingMade(file) || this.products.makersOf(file).length > 0;
  }

  /** A job that is under way knows best itself; see `Actor.spoiled`. */
  isUnfinished(file: string): boolean {
    return this.journal.whoBegan(file).some((key) => this.stillExists(key)) && !this.isBeingMade(file);
  }

  /** False for the record of a target that has since been renamed or removed. */
  stillExists({ target }: JobKey): boolean {
    return (this.knownKeys ??= new Set(this.machfile.targets.map((known) => this.keyOf(known, "").target))).has(target);
  }

  refuseIfStopped(): void {
    if (this.stopped) throw new Error("the build was stopped");
  }

  /** Ends every process of the run. The jobs that were under way stay on record as unfinished. */
  async stop(signal: NodeJS.Signals): Promise<void> {
    this.stopped = true;
    await this.openProcesses?.end(signal);
    this.openClaims?.close();
  }

  close(): void {
    this.openProcesses?.close();
    this.openClaims?.close();
    this.openJournal?.close();
  }
}
