// Gets namespaces and npm packages ready before the code that needs them runs.
import { createRequire } from "node:module";
import { type Form, headOf, withoutMeta } from "../../edn/form.ts";
import { printForm } from "../../edn/print.ts";
import type { Files } from "../../files/files.ts";
import { packagePath } from "../../files/paths.ts";
import type { Reads } from "../../files/reads.ts";
import { findCode, isBuiltIn, namespacesOf, readCode, requiredBy, RUNTIME_DIRECTORY } from "../classpath.ts";
import type { Libraries } from "../libraries.ts";
import { currentContext, runIn } from "./current.ts";
import { toFault } from "./errors.ts";
import type { Interpreter } from "./interpreter.ts";
import { isPath, LateRequires, noteModule } from "./module-reads.ts";
import type { Nbb } from "./nbb.ts";
import { watchRemembering } from "./remembering.ts";

/** Lumo let code call Node's modules as if they were globals: `(fs.readFileSync …)`. */
const DOTTED_GLOBAL = /^(fs|path|os|child_process|process|crypto|util|http|https)\.([\w.]*\w)$/;
/** These see the whole classpath, whatever is required. */
const NEEDS_ALL = /^lumo\.classpath\/classpath$|^lumo\.io\/resource$/;

export class Loader {
  readonly directories: string[] = [];
  /** Those that code has added itself, through `lumo.classpath/add!`. */
  readonly added: string[] = [];
  private readonly nbb: Nbb;
  private readonly projectRequire: NodeJS.Require;
  /** The namespaces that were loaded from the classpath. */
  private readonly namespaces = new Set<string>();
  /** A function that is called for each of many items may require its library each time. */
  private readonly noted = new WeakMap<Reads, Set<string>>();
  private readonly lateRequires = new LateRequires();
  /** Node cannot unload an ES module, which may keep what one build read for the next. */
  hasImportedFiles = false;
  private maven: Promise<void> | undefined;
  private queue: Promise<void> = Promise.resolve();

  constructor(
    private readonly interpreter: Interpreter,
    readonly libraries: Libraries,
    /** Notes the files that code is loaded from. */
    private readonly files: Files,
    /** Notes what every job that runs ClojureScript may have used. */
    private readonly loading: Files,
  ) {
    this.projectRequire = createRequire(files.root.absolute("Machfile.edn"));
    this.nbb = interpreter.nbb;
    this.nbb.addClassPath(RUNTIME_DIRECTORY);
    for (const directory of libraries.classpath()) this.add(directory);
    globalThis.require = Object.assign((specifier: string) => this.requireModule(specifier), this.projectRequire);
  }

  /** Runs the `require` calls of a form, then loads the namespaces of its qualified symbols. */
  loadFor(form: Form, requires: readonly Form[], symbols: readonly string[]): Promise<void> {
    const load = async (): Promise<void> => {
      for (const call of requires) await this.require(call);
      const wanted = namespacesOf(symbols).filter((namespace) => !this.interpreter.isLoaded(namespace));
      // The alias is for clojure.pprint and its like, which nbb loads under their cljs names.
      for (const name of await this.prepare(wanted, [form]))
        await this.nbb.loadString(`(require '[${name} :as ${name}])`);
    };
    // One at a time, because a namespace counts as loaded from its first line on.
    return (this.queue = this.queue.then(load, load));
  }

  async loadFile(file: string): Promise<void> {
    const forms = readCode(this.files, file);
    for (const form of forms)
      if (form.kind === "list" && headOf(form) === "ns" && form.items[1])
        this.namespaces.add(printForm(withoutMeta(form.items[1])));
    await this.prepare([], forms);
    await this.nbb.loadFile(this.files.root.absolute(file));
  }

  /** Call after code has run. */
  noteLateRequires(): void {
    this.lateRequires.note(this.loading);
  }

  add(entry: string): string {
    const directory = this.files.root.absolute(this.libraries.directoryOf(entry));
    if (this.directories.includes(directory)) return directory;
    this.directories.push(directory);
    this.nbb.addClassPath(directory);
    return directory;
  }

  /** Drops the project's code with all that it has remembered, so that the next build loads it anew. */
  unload(): void {
    this.namespaces.delete("user");
    this.interpreter.run(`(in-ns 'user) (run! remove-ns '[${[...this.namespaces].join(" ")}])
                          (doseq [[name var] (concat (ns-interns 'user) (ns-refers 'user))
                                  :when (not (identical? var (ns-resolve 'clojure.core name)))]
                            (ns-unmap 'user name))
                          (doseq [[alias] (ns-aliases 'user)] (ns-unalias 'user alias))`);
    const { cache } = this.projectRequire;
    for (const file of Object.keys(cache))
      if (!file.includes("/node_modules/") && !file.startsWith(packagePath("dist"))) delete cache[file];
  }

  private async require(call: Form): Promise<void> {
    await this.prepare([], [call]);
    const libspecs = requiredBy(call).map(
      (libspec) => `'${printForm(libspec).replace(/^(\[?)clojure\.core\.async\b/, "$1cljs.core.async")}`,
    );
    try {
      await this.nbb.loadString(`(require ${libspecs.join(" ")})`);
    } catch (error) {
      throw toFault(error, call, undefined, this.interpreter, this.files.root);
    }
  }

  /** Gives those of `namespaces` that can be loaded. Maven is consulted only if something is not found without it. */
  private async prepare(namespaces: readonly string[], forms: readonly Form[]): Promise<string[]> {
    let code = findCode(this.files, namespaces, forms, this.directories);
    if (code.missing.size > 0 || [...code.symbols].some((symbol) => NEEDS_ALL.test(symbol))) {
      await (this.maven ??= this.libraries
        .maven()
        .then((directories) => directories.forEach((directory) => this.add(directory))));
      code = findCode(this.files, namespaces, forms, this.directories);
    }
    for (const [namespace, file] of code.files)
      if (!this.files.root.absolute(file).startsWith(RUNTIME_DIRECTORY)) this.namespaces.add(namespace);
    for (const symbol of code.symbols) this.defineDottedGlobal(symbol);
    this.hasImportedFiles ||= code.symbols.has("js/import");
    watchRemembering(this.interpreter, code.symbols);
    for (const name of code.imports) this.noteImport(name);
    for (const [name] of [...code.modules].map((specifier) => specifier.split("$"))) {
      if (this.libraries.npmDirectory(name)) this.nbb.registerModule(asModule(this.requireModule(name)), name);
      this.hasImportedFiles ||= isPath(name);
      this.noteImport(name);
    }
    return namespaces.filter((namespace) => isBuiltIn(namespace) || code.files.has(namespace));
  }

  /** nbb imports a module itself, for whichever job comes first. */
  private noteImport(name: string): void {
    for (const files of [this.files, this.loading]) noteModule(files, this.requireFor(name), name);
  }

  private defineDottedGlobal(symbol: string): void {
    const match = DOTTED_GLOBAL.exec(symbol);
    if (!match) return;
    let owner: unknown;
    let value: unknown = process.getBuiltinModule(match[1]);
    for (const property of match[2].split("."))
      [owner, value] = [value, (value as Record<string, unknown> | undefined)?.[property]];
    if (value !== undefined)
      this.interpreter.define("clojure.core", { [symbol]: typeof value === "function" ? value.bind(owner) : value });
  }

  private requireModule(specifier: string): unknown {
    const load = this.requireFor(specifier);
    try {
      // It is loaded once, so a variable that it reads meanwhile matters to later jobs too.
      const exported = runIn({ ...currentContext(), files: this.loading }, () => load(specifier));
      if (isPath(specifier)) this.lateRequires.follow(load.cache[load.resolve(specifier)]);
      this.hasImportedFiles ||= isPath(specifier) && exported?.[Symbol.toStringTag] === "Module";
      return exported;
    } finally {
      for (const files of [this.files, currentContext().files]) {
        const known = this.noted.get(files.reads) ?? new Set();
        if (!known.has(specifier)) noteModule(files, load, specifier);
        this.noted.set(files.reads, known.add(specifier));
      }
    }
  }

  private requireFor(specifier: string): NodeJS.Require {
    const installed = this.libraries.npmDirectory(specifier);
    return installed ? createRequire(this.files.root.absolute(`${installed}/package.json`)) : this.projectRequire;
  }
}

/** As `import` would give it: `(require '["pkg$default" :as x])` expects a default export. */
function asModule(exported: unknown): unknown {
  return exported instanceof Object && !("default" in exported) && Object.isExtensible(exported)
    ? Object.defineProperty(exported, "default", { value: exported })
    : exported;
}
