// Which target makes which path, as far as the text of the Machfile tells.
import { ancestorsOf, parentOf } from "../files/paths.ts";
import { type Blank, isExact, mayBe, outlinePaths } from "../machfile/outline.ts";
import type { Target } from "../machfile/target.ts";

export class ProductIndex {
  private readonly makers = new Map<string, Target[]>();
  /** The targets whose products take evaluation to know, and what can be told of them without. */
  readonly computed = new Map<Target, readonly Blank[]>();
  private byDirectory: Map<string, string[]> | undefined;

  constructor(targets: readonly Target[]) {
    for (const target of targets) {
      const outlines = outlinePaths(target, "product");
      const blanks = outlines.filter((outline): outline is Blank => !isExact(outline));
      if (blanks.length > 0) this.computed.set(target, blanks);
      this.add(target, outlines.filter(isExact));
    }
  }

  /** Takes in the products of a target that is not a rule, once they have been evaluated. */
  learn(target: Target, products: readonly string[]): void {
    if (this.computed.delete(target)) this.add(target, products);
  }

  makersOf(path: string): readonly Target[] {
    return this.makers.get(path) ?? [];
  }

  paths(): Iterable<string> {
    return this.makers.keys();
  }

  /** The known products that lie anywhere under a directory. */
  under(directory: string): readonly string[] {
    if (!this.byDirectory) {
      this.byDirectory = new Map();
      for (const path of this.makers.keys()) this.file(path);
    }
    return this.byDirectory.get(directory) ?? [];
  }

  /** Tells, of the paths inside a directory that `owner` makes, those that other targets make. */
  strangersIn(directory: string, owner: Target): ((path: string) => boolean) | undefined {
    const known = new Set(this.under(directory).filter((path) => !this.makersOf(path).includes(owner)));
    const blanks = [...this.computed]
      .flatMap(([target, outlines]) => (target === owner ? [] : outlines))
      .filter(({ prefix }) => prefix.startsWith(`${directory}/`));
    if (known.size + blanks.length === 0) return undefined;
    return (path) => known.has(path) || blanks.some((blank) => mayBe(blank, path));
  }

  private add(target: Target, products: readonly string[]): void {
    for (const path of products) {
      const makers = this.makers.get(path);
      if (makers) {
        if (!makers.includes(target)) makers.push(target);
      } else if (path !== "") {
        this.makers.set(path, [target]);
        if (this.byDirectory) this.file(path);
      }
    }
  }

  private file(path: string): void {
    for (const directory of ancestorsOf(parentOf(path))) {
      const paths = this.byDirectory?.get(directory);
      if (paths) paths.push(path);
      else this.byDirectory?.set(directory, [path]);
    }
  }
}
