// The files that a list of paths, directories, globs and `!exclusions` stands for.
import { ancestorsOf } from "./paths.ts";
import { Pattern } from "./pattern.ts";
import type { Stats } from "./stat.ts";

export interface Listing {
  /** Canonical, sorted, each once. */
  readonly files: string[];
  /** Plain paths that do not exist. */
  readonly missing: string[];
}

export class FileSet {
  readonly included: Pattern[] = [];
  private readonly excluded: Pattern[] = [];

  constructor(
    readonly texts: readonly string[],
    private readonly stats: Stats,
  ) {
    for (const text of texts) {
      if (text[0] === "!" && !stats.get(text)) this.excluded.push(new Pattern(text.slice(1), stats));
      else if (text !== "") this.included.push(new Pattern(text, stats));
    }
  }

  /** Exactly these paths, whatever characters they hold. */
  static ofPaths(paths: readonly string[], stats: Stats): FileSet {
    const set = new FileSet([], stats);
    for (const path of paths) set.included.push(new Pattern(path));
    return set;
  }

  /** To exclude a directory is to exclude all that it holds. */
  readonly excludes = (file: string): boolean =>
    this.excluded.length > 0 &&
    ancestorsOf(file).some((path) => this.excluded.some((pattern) => pattern.matches(path)));

  has(file: string): boolean {
    for (const pattern of this.included) if (pattern.matches(file)) return !this.excludes(file);
    return false;
  }

  list(): Listing {
    let files: string[] = [];
    const missing: string[] = [];
    for (const pattern of this.included) {
      const listed = pattern.list(this.stats, this.excludes);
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
