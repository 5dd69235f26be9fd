// The sources that the targets of a Machfile spell out, as far as its text tells.
import { identityOf } from "../files/identity.ts";
import { ancestorsOf, parentOf } from "../files/paths.ts";
import type { Root } from "../files/root.ts";
import { isExact, outlinePaths } from "./outline.ts";
import type { Target } from "./target.ts";

export class DeclaredSources {
  /** By their last segment, in lower case. */
  private readonly named = new Map<string, Set<string>>();
  /** The fixed part of each glob, and each plain path. */
  private readonly bases = new Set<string>();

  constructor(
    private readonly root: Root,
    targets: readonly Target[],
  ) {
    const texts = targets.flatMap((target) => [...outlinePaths(target, "sources"), ...outlinePaths(target, "each")]);
    for (const path of texts.filter(isExact)) {
      this.named.set(nameOf(path), (this.named.get(nameOf(path)) ?? new Set()).add(path));
      this.bases.add(path.replace(/\/[^/]*[*?[{].*/, ""));
    }
  }

  /** Whether a target names this very file, in any spelling. A glob takes whatever is there, so it names no file. */
  names(path: string): boolean {
    const alike = this.named.get(nameOf(path));
    const identity = alike && !alike.has(path) ? identityOf(this.root.locate(path)) : undefined;
    return identity === undefined
      ? alike?.has(path) === true
      : [...(alike ?? [])].some((other) => identityOf(this.root.locate(other)) === identity);
  }

  /** Whether the path belongs to sources that lie inside one of these directories, and are not simply all of it. */
  liesInside(path: string, directories: ReadonlySet<string>): boolean {
    return ancestorsOf(path).some(
      (base) => this.bases.has(base) && ancestorsOf(parentOf(base)).some((parent) => directories.has(parent)),
    );
  }
}

const nameOf = (path: string): string =>
  path
    .slice(path.lastIndexOf("/") + 1)
    .normalize()
    .toLowerCase();
