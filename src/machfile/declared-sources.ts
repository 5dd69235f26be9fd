// The sources that the targets of a Machfile spell out, as far as its text tells.
import { ancestorsOf, parentOf } from "../files/paths.ts";
import { isExact, outlinePaths } from "./outline.ts";
import type { Target } from "./target.ts";

export class DeclaredSources {
  private readonly named = new Set<string>();
  /** The fixed part of each glob, and each plain path. */
  private readonly bases = new Set<string>();

  constructor(targets: readonly Target[]) {
    const texts = targets.flatMap((target) => [...outlinePaths(target, "sources"), ...outlinePaths(target, "each")]);
    for (const path of texts.filter(isExact)) {
      this.named.add(path);
      this.bases.add(path.replace(/\/[^/]*[*?[{].*/, ""));
    }
  }

  /** Whether a target names this very path. A glob takes whatever is there, so it names no file. */
  names(path: string): boolean {
    return this.named.has(path);
  }

  /** Whether the path belongs to sources that lie inside one of these directories, and are not simply all of it. */
  liesInside(path: string, directories: ReadonlySet<string>): boolean {
    return ancestorsOf(path).some(
      (base) => this.bases.has(base) && ancestorsOf(parentOf(base)).some((parent) => directories.has(parent)),
    );
  }
}
