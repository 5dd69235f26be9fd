// Removing a product without ever removing work.
import fs from "node:fs";
import path from "node:path";
import { canonical, childOf, isWithin, leavesProject, parentOf } from "./paths.ts";
import { statLink } from "./stat.ts";
import { readDirectory } from "./walk.ts";

/** Things that must survive, each with the words that name it in a refusal. */
export type Precious = Iterable<readonly [path: string, description: string]>;

/** Why a product may not be removed, to follow "it"; undefined when it may. */
export function reasonToKeep(product: string, precious: Precious): string | undefined {
  if (product.trim() === "") return "is empty";
  const file = canonical(product);
  if (file === ".") return "is the project directory";
  if (leavesProject(file)) return "is outside the project";
  if (file.split("/").includes(".git")) return "belongs to git";
  const stats = statLink(file);
  if (!stats) return undefined;
  if (realParent(file) !== parentOf(file)) return "lies behind a link";
  for (const [kept, description] of precious) {
    const spellings = statLink(kept) && fs.existsSync(kept) ? [kept, canonical(fs.realpathSync(kept))] : [kept];
    if (spellings.some((spelling) => isWithin(spelling, file)))
      return `${stats.isDirectory() ? "holds" : "is"} ${description}`;
  }
  return stats.isDirectory() && holdsRepository(file) ? "holds .git" : undefined;
}

function realParent(file: string): string {
  return canonical(fs.realpathSync(path.dirname(file)));
}

function holdsRepository(directory: string): boolean {
  return readDirectory(directory).some(
    (entry) => entry.name === ".git" || (entry.isDirectory() && holdsRepository(childOf(directory, entry.name))),
  );
}

/** Removes a link itself, not what it leads to. False when nothing was there. */
export function removePath(file: string): boolean {
  const stats = statLink(file);
  if (stats?.isDirectory()) fs.rmSync(file, { recursive: true, force: true });
  else if (stats) fs.unlinkSync(file);
  return stats !== undefined;
}
