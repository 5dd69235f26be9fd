// A Machfile with all its imports: read and checked, with nothing evaluated yet.
import path from "node:path";
import type { Binding } from "../eval/binding.ts";
import { FormBinding } from "../eval/definitions.ts";
import type { Files } from "../files/files.ts";
import type { Reads } from "../files/reads.ts";
import type { Network } from "../libraries/network.ts";
import { Aliases } from "./aliases.ts";
import { Code } from "./code.ts";
import { DeclaredSources } from "./declared-sources.ts";
import { type Document, itemsOfDirective, readDocument, type Reporter } from "./document.ts";
import { type Given, Overrides } from "./overrides.ts";
import { ParsedModule } from "./parsed-module.ts";
import type { Module, Target } from "./target.ts";

export interface LoadOptions extends Given {
  /** Notes all that the loading reads. */
  readonly files: Files;
  /** From the project's root. */
  readonly file: string;
  readonly network: Network;
  readonly reporter: Reporter;
}

export class Machfile {
  /** While these hold, loading again would give the same. */
  readonly reads: Reads;
  readonly code: Code;
  /** How many targets have a product. */
  readonly makerCount: number;
  /** Whether the text of any module has a `#ref` in it. */
  readonly hasRefs: boolean;
  private declaredSources: DeclaredSources | undefined;

  static async load({ files, file, network, reporter: outer, ...given }: LoadOptions): Promise<Machfile> {
    let hasWarnings = false;
    const reporter: Reporter = { fault: outer.fault, warn: (fault) => ((hasWarnings = true), outer.warn(fault)) };
    const overrides = new Overrides(given);
    const root = new ParsedModule(
      files.root,
      readDocument(files, file, file, reporter),
      { file },
      overrides,
      new Aliases(),
    );
    let extensions: readonly ParsedModule[] = [];
    if (hasImports(root.document)) {
      const { Importer } = await import("./imports.ts");
      const importer = new Importer(files, path.join(path.dirname(file), "mach.lock.edn"), network, reporter);
      await importer.loadInto(root);
      extensions = importer.modules;
    }
    overrides.refuseUnknownNames();
    const modules = [...extensions, root];
    const targets = extensions.length === 0 ? [...root.entries.values()] : nameTargets(root, modules);
    return new Machfile(files, file, root, modules, targets, network, hasWarnings);
  }

  private constructor(
    files: Files,
    readonly file: string,
    readonly root: Module,
    /** The extensions, then the Machfile itself. */
    readonly modules: readonly Module[],
    /** Every entry, also those of extensions that the user cannot name. */
    readonly targets: readonly Target[],
    readonly network: Network,
    readonly hasWarnings: boolean,
  ) {
    this.hasRefs = modules.some(({ document }) => document.source.text.includes("#ref"));
    this.makerCount = targets.filter((target) => target.has("product")).length;
    this.reads = files.reads;
    this.code = new Code(files, modules);
  }

  get sources(): DeclaredSources {
    return (this.declaredSources ??= new DeclaredSources(this.root.root, this.targets));
  }

  /** The Machfile's props, then those of its extensions, which may build on them. */
  props(): Binding[] {
    return this.modules.toReversed().flatMap(({ props }) => props.all);
  }

  secrets(): Binding[] {
    return this.modules.flatMap(({ document, scope }) =>
      itemsOfDirective("mach/secrets", document.directives.get("mach/secrets"), "vector", "[token]").map(
        (form) => new FormBinding({ name: "mach/secrets", form, scope, role: "variable", isData: true }),
      ),
    );
  }
}

function hasImports({ directives, entries }: Document): boolean {
  return directives.has("mach/import") || entries.some(([, form]) => form.kind === "tagged" && form.tag === "import");
}

/** A target that is not offered still needs a name of its own, for messages and for its records. */
function nameTargets(root: ParsedModule, modules: readonly ParsedModule[]): Target[] {
  const named = new Set<Target>();
  const taken = new Set(root.entries.keys());
  for (const [name, target] of root.entries) {
    target.name = name;
    named.add(target);
  }
  for (const { entries, label } of modules) {
    for (const target of entries.values()) {
      if (named.has(target) || target.replacement) continue;
      const base = `${label}/${target.name}`;
      target.name = base;
      for (let copy = 2; taken.has(target.name); copy++) target.name = `${base}#${copy}`;
      taken.add(target.name);
      named.add(target);
    }
  }
  return [...named];
}
