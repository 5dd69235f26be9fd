// The interpreter inside nbb: running text at once, defining names, and asking what is defined.
import type { Value } from "../value.ts";
import { BORROWED, Bridge, type Clojure, type Native } from "./bridge.ts";
import { loadNbb, type Nbb } from "./nbb.ts";

/** nbb is one to a process. */
let started: Promise<Interpreter> | undefined;

export class Interpreter {
  static start(): Promise<Interpreter> {
    return (started ??= Interpreter.create(loadNbb()));
  }

  private static async create(nbb: Nbb): Promise<Interpreter> {
    const text = `(array (fn [file text] (binding [nbb.core/*file* file] (load-string text))) ${BORROWED.join(" ")})`;
    const [read, ...functions] = (await nbb.loadString(text, { disableConfig: true })) as Native[];
    const clojure = Object.fromEntries(BORROWED.map((name, index) => [name, functions[index]])) as Clojure;
    return new Interpreter(nbb, new Bridge(clojure), read);
  }

  private constructor(
    readonly nbb: Nbb,
    readonly bridge: Bridge,
    private readonly read: Native,
  ) {}

  /** Errors will name `file`. It cannot load namespaces, which takes `nbb.loadString`. */
  run(text: string, file = "mach"): unknown {
    return this.read(file, text);
  }

  define(namespace: string, values: Record<string, unknown>): void {
    const { clojure } = this.bridge;
    const target = clojure["create-ns"](clojure.symbol(namespace));
    for (const [name, value] of Object.entries(values)) clojure.intern(target, clojure.symbol(name), value);
  }

  /** Undefined if nothing has that name. */
  valueOf(name: string): Value | undefined {
    const variable = this.run(`(resolve '${name})`);
    return variable ? this.bridge.toValue(this.bridge.clojure.deref(variable)) : undefined;
  }

  isMacro(name: string): boolean {
    return Boolean(this.run(`(let [m (meta (resolve '${name}))] (or (:macro m) (:sci/macro m)))`));
  }

  /** Whether an unqualified name has come to mean something other than it does in `clojure.core`. */
  isRedefined(name: string): boolean {
    return this.run(`(not= (resolve '${name}) (resolve 'clojure.core/${name}))`) === true;
  }

  /** Also true of an alias. */
  isLoaded(namespace: string): boolean {
    const { clojure } = this.bridge;
    if (clojure["find-ns"](clojure.symbol(namespace))) return true;
    return Boolean(this.run(`(or ('${namespace} (ns-aliases 'user)) ('${namespace} (ns-imports 'user)))`));
  }

  namesIn(namespace: string): string[] {
    return this.keysOf(`(some-> (or (find-ns '${namespace}) ('${namespace} (ns-aliases 'user))) ns-publics)`);
  }

  /** What needs no qualifying, and all of `mach.core`. */
  globalNames(): string[] {
    return [...this.keysOf("(ns-map 'user)"), ...this.namesIn("mach.core").map((name) => `mach.core/${name}`)];
  }

  private keysOf(map: string): string[] {
    return this.bridge.items(this.run(`(keys ${map})`)).map(String);
  }
}
