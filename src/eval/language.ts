// ClojureScript for one build. The runtime is not loaded until a form needs it.
import type { Form } from "../edn/form.ts";
import type { Place } from "../edn/source.ts";
import type { Files } from "../files/files.ts";
import type { Reads } from "../files/reads.ts";
import type { Runtime } from "./cljs/runtime.ts";
import type { ClojureScript, Context } from "./context.ts";
import type { Libraries } from "./libraries.ts";
import { type Expression, type Node, someNode } from "./node.ts";
import type { Value } from "./value.ts";

/** What runs at the start of every build. */
export interface Prelude {
  readonly libspecs: readonly Form[];
  readonly files: readonly { readonly path: string; readonly place: Place }[];
  /** The statements of `mach/init`. */
  readonly scripts: readonly Expression[];
}

export class Language implements ClojureScript {
  /** Set once the prelude has run, which may have given `str` or `when` another meaning. */
  prepared: Runtime | undefined;
  /** Set once it has been loaded. */
  loaded: Runtime | undefined;
  private readonly forced = process.env.MACH_EVAL === "cljs";
  private readonly reads = new Map<object, Reads>();
  private loading: Promise<Runtime> | undefined;

  constructor(
    readonly libraries: Libraries,
    private readonly prelude: Prelude,
    /** Notes the files that code is loaded from. */
    readonly code: Files,
    private readonly beforeLoading?: () => void,
  ) {}

  runtime(): Promise<Runtime> {
    if (!this.loading) this.beforeLoading?.();
    return (this.loading ??= import("./cljs/runtime.ts").then(
      async ({ Runtime }) => (this.loaded = await Runtime.load(this.libraries, this.code)),
    ));
  }

  async start(context: Context): Promise<void> {
    const { libspecs, files, scripts } = this.prelude;
    if (libspecs.length + files.length + scripts.length === 0) return;
    const runtime = await this.runtime();
    for (const libspec of libspecs) await runtime.require(libspec, context);
    for (const file of files) await runtime.loadFile(file.path, file.place, this.withOwnReads(file, context));
    for (const script of scripts) await this.evaluate(script, context);
    this.prepared = runtime;
  }

  allowsDirect(root: Node): boolean {
    const { forced, prepared } = this;
    if (forced || !prepared) return !forced;
    return !someNode(root, (node) => node.type === "call" && node.head !== undefined && prepared.redefines(node.head));
  }

  async evaluate(expression: Expression, context: Context): Promise<Value> {
    const own = this.withOwnReads(expression, context);
    return (await this.runtime()).evaluate(expression, own);
  }

  /**
   * What the latest evaluation of an expression, or of a file of the prelude, read. A function or an atom may hold
   * that where no printing can show it.
   */
  readsOf(subject: object): Reads | undefined {
    return this.reads.get(subject);
  }

  private withOwnReads(subject: object, context: Context): Context {
    const files = context.files.fork();
    context.files.reads.use(files.reads);
    this.reads.set(subject, files.reads);
    return { ...context, files };
  }
}
