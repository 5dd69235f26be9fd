// Gets namespaces and npm packages ready before the code that needs them runs.
import { createRequire } from "node:module";
import path from "node:path";
import type { Form } from "../../edn/form.ts";
import { canonical, leavesProject } from "../../files/paths.ts";
import { findCode, isBuiltIn, RUNTIME_DIRECTORY } from "../classpath.ts";
import type { Libraries } from "../language.ts";
import { currentContext } from "./current.ts";
import type { Nbb } from "./nbb.ts";

/** Lumo let code call Node's modules as if they were globals: `(fs.readFileSync …)`. */
const DOTTED_GLOBAL = /^(fs|path|os|child_process|process|crypto|util|http|https)\.([\w.]*\w)$/;
/** These see the whole classpath, whatever is required. */
const NEEDS_ALL = /^lumo\.classpath\/classpath$|^lumo\.io\/resource$/;

export class Loader {
  readonly directories: string[] = [];
  private maven: Promise<void> | undefined;
  private readonly projectRequire = createRequire(path.resolve("Machfile.edn"));

  constructor(
    private readonly nbb: Nbb,
    private readonly libraries: Libraries,
    private readonly defineGlobal: (name: string, value: unknown) => void,
  ) {
    nbb.addClassPath(RUNTIME_DIRECTORY);
    for (const directory of libraries.classpath()) this.add(directory);
    globalThis.require = Object.assign((specifier: string) => this.requireModule(specifier), this.projectRequire);
  }

  add(entry: string): string {
    const directory = path.resolve(this.libraries.directoryOf(entry));
    if (this.directories.includes(directory)) return directory;
    this.directories.push(directory);
    this.nbb.addClassPath(directory);
    return directory;
  }

  /** Gives those of `namespaces` that can be loaded. Maven is consulted only if something is not found without it. */
  async prepare(namespaces: readonly string[], forms: readonly Form[]): Promise<string[]> {
    let code = findCode(namespaces, forms, this.directories);
    if (code.missing.size > 0 || [...code.symbols].some((symbol) => NEEDS_ALL.test(symbol))) {
      await (this.maven ??= this.libraries
        .maven()
        .then((directories) => directories.forEach((directory) => this.add(directory))));
      code = findCode(namespaces, forms, this.directories);
    }
    for (const symbol of code.symbols) this.defineDottedGlobal(symbol);
    for (const [name] of [...code.modules].map((specifier) => specifier.split("$"))) {
      if (this.libraries.npmDirectory(name)) this.nbb.registerModule(asModule(this.requireModule(name)), name);
    }
    return namespaces.filter((namespace) => isBuiltIn(namespace) || code.files.has(namespace));
  }

  private defineDottedGlobal(symbol: string): void {
    const match = DOTTED_GLOBAL.exec(symbol);
    if (!match) return;
    let owner: unknown;
    let value: unknown = process.getBuiltinModule(match[1]);
    for (const property of match[2].split("."))
      [owner, value] = [value, (value as Record<string, unknown> | undefined)?.[property]];
    if (value !== undefined) this.defineGlobal(symbol, typeof value === "function" ? value.bind(owner) : value);
  }

  private requireModule(specifier: string): unknown {
    const installed = this.libraries.npmDirectory(specifier);
    if (installed) return createRequire(path.resolve(installed, "package.json"))(specifier);
    const file = /^\.{0,2}\//.test(specifier) ? canonical(this.projectRequire.resolve(specifier)) : undefined;
    if (file !== undefined && !leavesProject(file)) currentContext().actor.saw({ kind: "content", args: [file] });
    return this.projectRequire(specifier);
  }
}

/** As `import` would give it: `(require '["pkg$default" :as x])` expects a default export. */
function asModule(exported: unknown): unknown {
  return exported instanceof Object && !("default" in exported) && Object.isExtensible(exported)
    ? Object.defineProperty(exported, "default", { value: exported })
    : exported;
}
