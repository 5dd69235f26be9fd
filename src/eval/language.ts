// The door to ClojureScript, which stays shut until a form needs it.
import type { Form } from "../edn/form.ts";
import type { Place } from "../edn/source.ts";
import type { Runtime } from "./cljs/runtime.ts";
import { type ClojureScript, type Context, Evidence } from "./context.ts";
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
  /** Of the latest evaluation of each expression, and of each file of the prelude. */
  readonly evidence = new Map<object, Evidence>();
  private readonly forced = process.env.MACH_EVAL === "cljs";
  private loading: Promise<Runtime> | undefined;
  /** Set once the prelude has run, which may have given `str` or `when` another meaning. */
  prepared: Runtime | undefined;

  constructor(
    readonly libraries: Libraries,
    readonly prelude: Prelude,
    private readonly beforeLoading?: () => void,
  ) {}

  get isLoaded(): boolean {
    return this.loading !== undefined;
  }

  runtime(): Promise<Runtime> {
    if (!this.loading) this.beforeLoading?.();
    return (this.loading ??= import("./cljs/runtime.ts").then(({ Runtime }) => Runtime.load(this.libraries)));
  }

  async start(context: Context): Promise<void> {
    const { libspecs, files, scripts } = this.prelude;
    if (libspecs.length + files.length + scripts.length === 0) return;
    const runtime = await this.runtime();
    for (const libspec of libspecs) await runtime.require(libspec, context);
    for (const file of files) await runtime.loadFile(file.path, file.place, this.gathering(file, context));
    for (const script of scripts) await this.evaluate(script, context);
    this.prepared = runtime;
  }

  allowsDirect(root: Node): boolean {
    const { forced, prepared } = this;
    if (forced || !prepared) return !forced;
    return !someNode(root, (node) => node.type === "call" && node.head !== undefined && prepared.redefines(node.head));
  }

  async evaluate(expression: Expression, context: Context): Promise<Value> {
    const gathering = this.gathering(expression, context);
    return (await this.runtime()).evaluate(expression, gathering);
  }

  private gathering(subject: object, context: Context): Context {
    const evidence = new Evidence();
    this.evidence.set(subject, evidence);
    return { ...context, evidence };
  }
}
