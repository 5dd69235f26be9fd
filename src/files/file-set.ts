// The files that a list of paths, directories, globs and `!exclusions` stands for.
import type { Files } from "./files.ts";
import { ancestorsOf } from "./paths.ts";
import { Pattern } from "./pattern.ts";

export interface Listing {
  /** Canonical, sorted, each once. */
  readonly files: string[];
  /** Plain paths that do not exist. */
  readonly missing: string[];
}

export class FileSet {
  readonly included: Pattern[] = [];
  private readonly excluded: Pattern[] = [];
  /** The same patterns, from the project's root. */
  readonly texts: string[] = [];

  /** The texts are relative to the directory of `files`. Without `files`, they are canonical paths and never globs. */
  constructor(texts: readonly string[], files?: Files) {
    for (const text of texts) {
      const excludes = text[0] === "!" && files !== undefined && !files.kind(files.fromRoot(text));
      const path = excludes ? text.slice(1) : text;
      if (text !== "") (excludes ? this.excluded : this.included).push(new Pattern(path, files));
      this.texts.push((excludes ? "!" : "") + (files?.fromRoot(path) ?? path));
    }
  }

  /** To exclude a directory is to exclude all that it holds. */
  readonly excludes = (file: string): boolean =>
    this.excluded.length > 0 &&
    ancestorsOf(file).some((path) => this.excluded.some((pattern) => pattern.matches(path)));

  has(file: string): boolean {
    for (const pattern of this.included) if (pattern.matches(file)) return !this.excludes(file);
    return false;
  }

  list(project: Files): Listing {
    let files: string[] = [];
    const missing: string[] = [];
    for (const pattern of this.included) {
      const listed = pattern.list(project, this.excludes);
      if (!listed) missing.push(pattern.base);
      else if (files.length === 0) files = listed;
      else for (const file of listed) files.push(file);
    }
    if (this.included.length > 1) files = [...new Set(files)];
    if (this.excluded.length === 0) return { files: files.sort(), missing };
    const kept = (file: string): boolean => !this.excludes(file);
    return { files: files.filter(kept).sort(), missing: missing.filter(kept) };
  }
}
