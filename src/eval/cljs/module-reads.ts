// What a JavaScript module consists of, as inputs: an installed package by its `package.json`, other files by content.
import fs from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import type { Files } from "../../files/files.ts";
import { manifestOf } from "../../files/programs.ts";
import { ask } from "../../files/queries.ts";

/** Node keeps no list of what an ES module imports, nor of what a function has yet to require. */
const NAMED_IN_TEXT = /\b(?:from|import|require)\s*\(?\s*["']([^"'\n]+)["']/g;

export const isPath = (specifier: string): boolean => /^\.{0,2}\//.test(specifier);

/** Notes the module, all that it has required so far, and all that the project's own files name. */
export function noteModule(files: Files, load: NodeJS.Require, specifier: string): void {
  const paths = new Set<string>();
  const modules = new Set<string>();
  const add = (from: NodeJS.Require, name: string): void => {
    if (isBuiltin(name)) return;
    for (const place of placesOf(from, name)) paths.add(place);
    const entry = resolve(from, name);
    if (entry !== undefined) modules.add(entry);
  };
  add(load, specifier);
  for (const file of modules) {
    paths.add(manifestOf(file) ?? file);
    for (const child of load.cache[file]?.children ?? []) modules.add(child.filename);
    if (manifestOf(file) !== undefined || !/\.[cm]?[jt]s$/.test(file) || !fs.existsSync(file)) continue;
    for (const [, name] of fs.readFileSync(file, "utf8").matchAll(NAMED_IN_TEXT)) add(createRequire(file), name);
  }
  for (const path of paths) ask(files, { kind: "content", args: [files.root.canonical(path)] });
}

/** The project's own modules, whose functions may require more under computed names at any time. */
export class LateRequires {
  /** How many children each had when it was last looked at. */
  private readonly known = new Map<NodeJS.Module, number>();

  follow(module: NodeJS.Module | undefined): void {
    if (!module || this.known.has(module) || manifestOf(module.filename) !== undefined) return;
    this.known.set(module, module.children.length);
    for (const child of module.children) this.follow(child);
  }

  note(files: Files): void {
    for (const [module, count] of this.known) {
      this.known.set(module, module.children.length);
      for (const child of module.children.slice(count)) {
        noteModule(files, createRequire(module.filename), child.filename);
        this.follow(child);
      }
    }
  }
}

/** Where the package is, and where it was looked for first: a nearer copy would take its place. */
function placesOf(load: NodeJS.Require, specifier: string): string[] {
  if (isPath(specifier)) return [];
  const name = specifier.split("/", specifier[0] === "@" ? 2 : 1).join("/");
  const manifests = load.resolve.paths(specifier)?.map((directory) => `${directory}/${name}/package.json`) ?? [];
  return manifests.slice(0, Math.max(1, manifests.findIndex((file) => fs.existsSync(file)) + 1));
}

/** Undefined for a module that is missing, or can only be imported. */
function resolve(load: NodeJS.Require, specifier: string): string | undefined {
  try {
    return load.resolve(specifier);
  } catch {
    return undefined;
  }
}
