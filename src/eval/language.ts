// The door to ClojureScript, which stays shut until a form needs it.
import type { Form } from "../edn/form.ts";
import type { Place } from "../edn/source.ts";
import type { Runtime } from "./cljs/runtime.ts";
import { type Context, Evidence } from "./context.ts";
import type { Expression } from "./expression.ts";
import { type Node, someNode } from "./node.ts";
import type { Value } from "./value.ts";

/** Code from outside the Machfile. Nothing is downloaded or installed before it is asked for. */
export interface Libraries {
  /** The project's own classpath, as directories. */
  classpath(): string[];
  /** The directories of the Maven dependencies. */
  maven(): Promise<string[]>;
  /** The jar files for a vector of dependencies as EDN, also looked for in the repositories given. */
  jars(dependencies: string, repositories: readonly string[]): Promise<string[]>;
  /** A classpath entry as a directory: a jar is unpacked. */
  directoryOf(entry: string): string;
  /** Where `mach/npm` has installed the package that a `require` names; undefined if it is not listed. */
  npmDirectory(specifier: string): string | undefined;
}

/** What runs at the start of every build. */
export interface Prelude {
  readonly libspecs: readonly Form[];
  readonly files: readonly { readonly path: string; readonly place: Place; evidence?: Evidence }[];
  /** The statements of `mach/init`. */
  readonly scripts: readonly Expression[];
}

export class Language {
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
    for (const file of files)
      await runtime.loadFile(file.path, file.place, { ...context, evidence: (file.evidence = new Evidence()) });
    for (const script of scripts) await this.evaluate(script, context);
    this.prepared = runtime;
  }

  allowsDirect(root: Node): boolean {
    const { forced, prepared } = this;
    if (forced || !prepared) return !forced;
    return !someNode(root, (node) => node.type === "call" && node.head !== undefined && prepared.redefines(node.head));
  }

  async evaluate(expression: Expression, context: Context): Promise<Value> {
    const evidence = (expression.evidence = new Evidence());
    return (await this.runtime()).evaluate(expression, { ...context, evidence });
  }
}
