// ClojureScript, on nbb: compiles expressions, supplies `mach.core`, and runs them on behalf of a job.
import path from "node:path";
import { asFault, type Fault } from "../../edn/fault.ts";
import { collectionAt, type Form, symbolAt } from "../../edn/form.ts";
import { printForm } from "../../edn/print.ts";
import type { Place } from "../../edn/source.ts";
import { Marked } from "../../shell/words.ts";
import { namespacesOf, readCode, requiredBy } from "../classpath.ts";
import { type Caller, runCommand, runCommandBlocking } from "../commands.ts";
import type { Context, Scope } from "../context.ts";
import { CORE, coreFunction, UNQUALIFIED } from "../core.ts";
import type { Expression } from "../expression.ts";
import type { Libraries } from "../language.ts";
import { evaluateLookup } from "../lookup.ts";
import { join } from "../marks.ts";
import { eachNode, globalName, type Lookup, type Node, type Runner } from "../node.ts";
import type { Value } from "../value.ts";
import { BORROWED, Bridge, type Clojure, type Native } from "./bridge.ts";
import { currentContext, runIn } from "./current.ts";
import { Emitter, type Knowledge } from "./emit.ts";
import { CompileError, type Surroundings, toFault } from "./errors.ts";
import { Loader } from "./loader.ts";
import { loadNbb, type Nbb } from "./nbb.ts";
import { IMPL, isHoistedRequire, registered } from "./print-nodes.ts";
import { Pending, settle, take, waitingFunctions } from "./waiting.ts";

/** Calls that change how the code after them is compiled. */
const DECLARING = /^(?:def|require|extend-|lumo\.classpath\/add!|nbb\.classpath\/add-classpath)/;

/** nbb is one to a process, and so are the line numbers of what it has compiled. */
let nbb: Nbb | undefined;
const unitLines = new Map<string, (Form | undefined)[]>();

export class Runtime implements Knowledge, Surroundings {
  readonly commanding = new Set<string>();
  /** What code has put on the classpath through `lumo.classpath/add!`. */
  readonly addedDirectories: string[] = [];
  private readonly units = new WeakMap<Node, Promise<() => unknown>>();
  private readonly loader: Loader;
  /** One load at a time: a namespace counts as loaded from its first line on. */
  private loading: Promise<unknown> = Promise.resolve();

  static async load(libraries: Libraries): Promise<Runtime> {
    nbb ??= loadNbb();
    const text = `(array (fn [file text] (binding [nbb.core/*file* file] (load-string text))) ${BORROWED.join(" ")})`;
    const [read, ...functions] = (await nbb.loadString(text, { disableConfig: true })) as Native[];
    const clojure = Object.fromEntries(BORROWED.map((name, index) => [name, functions[index]])) as Clojure;
    return new Runtime(nbb, libraries, new Bridge(clojure), (code, file = "mach") => read(file, code));
  }

  private constructor(
    private readonly nbb: Nbb,
    private readonly libraries: Libraries,
    readonly bridge: Bridge,
    private readonly run: (text: string, file?: string) => unknown,
  ) {
    this.loader = new Loader(nbb, libraries, (name, value) => this.define("clojure.core", { [name]: value }));
    this.supplyFunctions();
  }

  async evaluate({ node, form, scope, purpose }: Expression, context: Context): Promise<Value> {
    return this.guarded(context, form, scope, async () => {
      let result: unknown;
      for (const statement of statementsOf(node)) {
        if (!this.units.has(statement)) this.units.set(statement, this.compile(statement));
        const unit = (await this.units.get(statement)) as () => unknown;
        [result] = await settle(unit());
      }
      const isAction = purpose === "action" || purpose === "produce";
      if (isAction || result instanceof Promise) [result] = await settle(take(result));
      // An action that ends in a lazy sequence means it to be run.
      if (isAction && this.bridge.clojure["seq?"](result)) this.bridge.clojure.dorun(result);
      return this.bridge.toValue(result);
    });
  }

  /** Calls a function value, and waits for a promise or a channel that it gives. */
  async call(callee: Value, args: readonly Value[], place: Place | undefined, context: Context): Promise<Value> {
    const { toNative, toValue, clojure } = this.bridge;
    return this.guarded(context, place, undefined, async () =>
      toValue((await settle(take(clojure.apply(toNative(callee), args.map(toNative)))))[0]),
    );
  }

  require(libspec: Form, context: Context): Promise<void> {
    const quoted = collectionAt(libspec, "list", [symbolAt(libspec, "quote"), libspec]);
    const call = collectionAt(libspec, "list", [symbolAt(libspec, "require"), quoted]);
    return this.guarded(context, libspec, undefined, () => this.load([], [call], [call]));
  }

  loadFile(file: string, place: Place, context: Context): Promise<void> {
    return this.guarded(context, place, undefined, async () => {
      await this.loader.prepare([], readCode(file));
      await this.nbb.loadFile(path.resolve(file));
    });
  }

  /** For an error that no evaluation was there to catch, such as one in a callback. */
  explain(error: unknown): Fault {
    return toFault(error, undefined, undefined, this);
  }

  /** The value of a `def`; undefined if there is none. */
  defined(name: string): Value | undefined {
    const variable = this.run(`(resolve '${name})`);
    return variable ? this.bridge.toValue(this.bridge.clojure.deref(variable)) : undefined;
  }

  private readonly redefinitions = new Map<string, boolean>();

  redefines(name: string): boolean {
    if (!this.redefinitions.has(name))
      this.redefinitions.set(
        name,
        !/^(?:if|do|.*\/.*)$/.test(name) &&
          this.run(`(not= (resolve '${name}) (resolve 'clojure.core/${name}))`) === true,
      );
    return this.redefinitions.get(name) as boolean;
  }

  isMacro(name: string): boolean {
    return (
      name !== "" &&
      name !== "<!" &&
      Boolean(this.run(`(let [m (meta (resolve '${name}))] (or (:macro m) (:sci/macro m)))`))
    );
  }

  formAt(file: string, line: number): Form | undefined {
    return unitLines.get(file)?.[line];
  }

  namesIn(namespace?: string): string[] | undefined {
    if (namespace !== undefined && !this.isLoaded(namespace)) return undefined;
    const table =
      namespace === undefined
        ? "(ns-map 'user)"
        : `(ns-publics (or (find-ns '${namespace}) ('${namespace} (ns-aliases 'user))))`;
    const names = this.bridge.items(this.run(`(keys ${table})`)).map(String);
    return namespace === undefined ? [...names, ...CORE.keys()] : names;
  }

  private isLoaded(namespace: string): boolean {
    const { clojure } = this.bridge;
    return Boolean(
      clojure["find-ns"](clojure.symbol(namespace)) ??
      this.run(`(or ('${namespace} (ns-aliases 'user)) ('${namespace} (ns-imports 'user)))`),
    );
  }

  private async guarded<T>(
    context: Context,
    place: Place | undefined,
    scope: Scope | undefined,
    run: () => Promise<T>,
  ): Promise<T> {
    try {
      return await runIn(context, run);
    } catch (error) {
      throw toFault(error, place, scope, this);
    } finally {
      context.session.disturbed(true);
    }
  }

  private async compile(root: Node): Promise<() => unknown> {
    const symbols: string[] = [];
    const requires: Form[] = [];
    eachNode(root, (node) => {
      if (isHoistedRequire(node)) requires.push(node.form);
      const name = node.type === "plain" && node.form.kind === "symbol" ? node.form.value : globalName(node);
      if (name !== undefined) symbols.push(name);
    });
    await this.load(symbols, requires, [root.form]);

    const emitter = new Emitter(this);
    emitter.learnCommanders(root);
    const { text, lines } = emitter.finish(
      emitter.withLookups(
        [root],
        ({ binding, path }) => binding.isImmediate && path.length === 0,
        () => emitter.emit(root),
      ),
    );
    const file = `mach:${unitLines.size}`;
    unitLines.set(file, lines);
    // Records and protocols must be declared at the top level.
    if (isDeclaration(root)) return () => this.run(text, file);
    try {
      return this.run(`(fn* [] ${text})`, file) as () => unknown;
    } catch (error) {
      throw new CompileError(error);
    }
  }

  /** Runs `require` calls, then requires the namespaces of qualified symbols. */
  private load(symbols: readonly string[], requires: readonly Form[], forms: readonly Form[]): Promise<void> {
    const loadNow = async (): Promise<void> => {
      for (const call of requires) {
        await this.loader.prepare([], [call]);
        const libspecs = requiredBy(call).map(
          (libspec) => `'${printForm(libspec).replace(/^(\[?)clojure\.core\.async\b/, "$1cljs.core.async")}`,
        );
        await this.nbb
          .loadString(`(require ${libspecs.join(" ")})`)
          .catch((error) => Promise.reject(toFault(error, call, undefined, this)));
      }
      const wanted = namespacesOf(symbols).filter((namespace) => !this.isLoaded(namespace));
      for (const namespace of await this.loader.prepare(wanted, forms)) {
        // nbb loads clojure.pprint and its like under their cljs names.
        await this.nbb.loadString(`(require '[${namespace} :as ${namespace}])`);
      }
    };
    return (this.loading = this.loading.then(loadNow, loadNow)) as Promise<void>;
  }

  private define(namespace: string, values: Record<string, unknown>): void {
    const { clojure } = this.bridge;
    const target = clojure["create-ns"](clojure.symbol(namespace));
    for (const [name, value] of Object.entries(values)) clojure.intern(target, clojure.symbol(name), value);
  }

  private supplyFunctions(): void {
    const { toNative, toValue } = this.bridge;
    const exported =
      (run: (context: Context, ...args: Value[]) => Value): Native =>
      (...args) =>
        toNative(run(currentContext(), ...args.map(toValue)));
    const later = (value: Value | Promise<Value>): unknown =>
      value instanceof Promise ? new Pending(value.then((known) => [toNative(known)])) : toNative(value);
    const refreshed = (context: Context): Context => (context.session.disturbed(true), context);
    const blocking = (caller: Caller): Native =>
      exported((context, ...args) => runCommandBlocking(caller, args, refreshed(context)));

    for (const [name, run] of CORE) this.define("mach.core", { [name.split("/")[1]]: exported(run) });
    for (const name of ["sh", "try-sh"] as const)
      this.define("mach.core", { [name]: blocking({ name, spreads: false, use: "value" }) });
    for (const name of UNQUALIFIED)
      this.define("clojure.core", { [name]: exported(coreFunction(name) ?? (() => null)) });
    this.define(IMPL, {
      ...waitingFunctions(this.bridge, (name) => this.run(name) as Native),
      text: (text: string) => new Marked("written", text),
      join: exported((_, ...values) => join(values)),
      force: (index: number) => later(evaluateLookup(registered[index] as Lookup, currentContext())),
      blocking: (index: number) => blocking(registered[index] as Runner),
      waiting:
        (index: number) =>
        (...args: unknown[]) =>
          later(runCommand(registered[index] as Runner, args.map(toValue), refreshed(currentContext()))),
      out: (text: string) => currentContext().actor.write("stdout", String(text)),
      err: (text: string) => currentContext().actor.write("stderr", String(text)),
      "add-classpath": (entry: string) => void this.addedDirectories.push(this.loader.add(entry)),
      jars: (dependencies: string, repositories: string[]) => this.libraries.jars(dependencies, repositories),
      classpath: () => toNative([...this.loader.directories]),
      fail: (error: unknown) => Promise.reject(asFault(this.explain(error))),
    });
    this.run(`(alter-var-root #'*print-fn* (constantly ${IMPL}/out))
              (alter-var-root #'*print-err-fn* (constantly ${IMPL}/err))
              (alter-var-root #'*print-newline* (constantly true))`);
  }
}

function isDeclaration(node: Node): boolean {
  return node.type === "call" && DECLARING.test(node.head ?? "");
}

/** A `do` that declares things is compiled a statement at a time, as at a REPL. */
function statementsOf(node: Node): readonly Node[] {
  return node.type === "call" && node.head === "do" && node.items.some(isDeclaration)
    ? node.items.slice(1).flatMap(statementsOf)
    : [node];
}
