// What a JavaScript module consists of, as inputs: an installed package by its `package.json`, other files by content.
import fs from "node:fs";
import { isBuiltin } from "node:module";
import type { Files } from "../../files/files.ts";
import { manifestOf } from "../../files/programs.ts";
import { ask } from "../../files/queries.ts";

/** Notes the module and all that it has required so far. */
export function noteModule(files: Files, load: NodeJS.Require, specifier: string): void {
  if (isBuiltin(specifier)) return;
  const paths = new Set(placesOf(load, specifier));
  const entry = resolve(load, specifier);
  const modules = new Set(entry === undefined ? [] : [entry]);
  for (const file of modules) {
    paths.add(manifestOf(file) ?? file);
    for (const child of load.cache[file]?.children ?? []) modules.add(child.filename);
  }
  for (const path of paths) ask(files, { kind: "content", args: [files.root.canonical(path)] });
}

/** Where the package is, and where it was looked for first: a nearer copy would take its place. */
function placesOf(load: NodeJS.Require, specifier: string): string[] {
  if (/^\.{0,2}\//.test(specifier)) return [];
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
