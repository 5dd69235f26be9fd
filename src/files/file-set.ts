// The files that a list of paths, directories, globs and `!exclusions` stands for.
import type { Files } from "./files.ts";
import { ancestorsOf, isWithin } from "./paths.ts";
import { Pattern } from "./pattern.ts";

export interface Listing {
  /** Canonical, sorted, each once. */
  readonly files: string[];
  /** Plain paths that do not exist. */
  readonly missing: string[];
  /** Globs that match no file. */
  readonly unmatched: Pattern[];
}

export class FileSet {
  readonly included: Pattern[] = [];
  /** The same patterns, from the project's root. */
  readonly texts: string[] = [];
  private readonly excluded: Pattern[] = [];
  /** Paths that are named in full after an exclusion of them, each with how many exclusions it overrules. */
  private readonly named = new Map<string, number>();
  /** A computed list may have thousands of plain paths, which are looked up rather than tried in turn. */
  private readonly plain = new Set<string>();
  private readonly globs: Pattern[] = [];

  /** The texts are relative to the directory of `files`. Without `files`, they are canonical paths and never globs. */
  constructor(texts: readonly string[], files?: Files) {
    for (const text of texts) {
      const excludes = text[0] === "!" && files !== undefined && !files.kind(files.fromRoot(text));
      const path = excludes ? text.slice(1) : text;
      if (excludes) this.excluded.push(new Pattern(path, files, true));
      else if (text !== "") this.include(new Pattern(path, files));
      this.texts.push((excludes ? "!" : "") + (files?.fromRoot(path) ?? path));
    }
  }

  /** To exclude a directory is to exclude all that it holds. */
  readonly excludes = (file: string): boolean => {
    if (this.excluded.length === 0) return false;
    const ancestors = ancestorsOf(file);
    const overruled = this.named.size === 0 ? 0 : Math.max(...ancestors.map((path) => this.named.get(path) ?? 0));
    return this.excluded.some((pattern, index) => index >= overruled && ancestors.some((path) => pattern.fits(path)));
  };

  has(file: string): boolean {
    const isPlain =
      this.plain.size > 0 && ancestorsOf(file).some((path) => this.plain.has(path) && isWithin(file, path));
    return (isPlain || this.globs.some((pattern) => pattern.matches(file))) && !this.excludes(file);
  }

  /** With `asDirectories`, a glob that ends in a slash gives the directories themselves. */
  list(project: Files, asDirectories = false): Listing {
    let files: string[] = [];
    const missing: string[] = [];
    const unmatched: Pattern[] = [];
    for (const pattern of this.included) {
      const listed =
        asDirectories && pattern.wantsDirectories
          ? pattern.find("directory", project, this.excludes)
          : pattern.list(project, this.excludes);
      if (!listed) missing.push(pattern.base);
      else if (listed.length === 0 && pattern.glob !== undefined && !this.excludes(pattern.base))
        unmatched.push(pattern);
      else if (files.length === 0) files = listed;
      else for (const file of listed) files.push(file);
    }
    if (this.included.length > 1) files = [...new Set(files)];
    const kept = (file: string): boolean => !this.excludes(file);
    if (this.excluded.length > 0) files = files.filter(kept);
    for (const file of files) project.refuseUnreadableName(file);
    return { files: files.sort(), missing: missing.filter(kept), unmatched };
  }

  private include(pattern: Pattern): void {
    this.included.push(pattern);
    if (pattern.glob !== undefined) return void this.globs.push(pattern);
    this.plain.add(pattern.base);
    if (this.excludes(pattern.base)) this.named.set(pattern.base, this.excluded.length);
  }
}
