// One path, directory or glob, as `sources` and `mach.core` take them.
import fs from "node:fs";
import { canonical, childOf, isWithin } from "./paths.ts";
import type { Stats } from "./stat.ts";
import { isBookkeeping, loopsBack, readDirectory, walkFiles } from "./walk.ts";

const GLOB_SYNTAX = /[*?]|\[.*\]|\{.*\}|[@+!]\(/;
/** `*.c` with or without `**` before it: nearly every glob, and quicker to walk than to load fast-glob for. */
const BY_SUFFIX = /^(\*\*\/)?\*([\w.-]*)$/;

export class Pattern {
  /** The whole path, or the fixed part before the glob. */
  readonly base: string;
  /** Relative to `base`. */
  readonly glob: string | undefined;
  private matcher: ((relative: string) => boolean) | undefined;

  /** Whatever exists is taken literally, so `pages/[id].tsx` is a file and not a glob. Without `stats`, all is. */
  constructor(text: string, stats?: Stats) {
    this.base = canonical(text);
    if (!stats || !GLOB_SYNTAX.test(this.base) || stats.get(this.base)) return;
    const segments = this.base.split("/");
    const fixed = segments.findIndex((segment, index) => {
      const opensGroup = segment.includes("{") && !segment.includes("}");
      return (opensGroup || GLOB_SYNTAX.test(segment)) && !stats.get(segments.slice(0, index + 1).join("/"));
    });
    if (fixed === -1) return;
    this.glob = segments.slice(fixed).join("/");
    this.base = fixed === 0 ? "." : segments.slice(0, fixed).join("/") || "/";
  }

  /** Whether the pattern would list a file at this path. */
  matches(file: string): boolean {
    if (!isWithin(file, this.base)) return false;
    if (this.glob === undefined) return true;
    this.matcher ??= matcherFor(this.glob);
    return file !== this.base && this.matcher(this.relative(file));
  }

  /** Whether files under this directory could match. */
  reaches(directory: string): boolean {
    if (isWithin(this.base, directory)) return true;
    if (!isWithin(directory, this.base)) return false;
    if (this.glob === undefined) return true;
    const steps = this.glob.split("/").slice(0, this.glob.endsWith("**") ? undefined : -1);
    const names = this.relative(directory).split("/");
    if (/\{[^}]*\//.test(this.glob)) return true;
    for (const [index, name] of names.entries()) {
      if (steps[index] === "**") return true;
      if (index >= steps.length || !matcherFor(steps[index])(name)) return false;
    }
    return true;
  }

  relative(file: string): string {
    return this.base === "." ? file : file.slice(this.base === "/" ? 1 : this.base.length + 1);
  }

  /** Undefined for a plain path that does not exist. `prunes` saves walking what would be excluded anyway. */
  list(stats: Stats, prunes: (path: string) => boolean): string[] | undefined {
    if (this.glob === undefined) {
      const kind = stats.get(this.base)?.kind;
      if (kind !== "directory") return kind && [this.base];
      return walkFiles(this.base, { recursive: true, admits: (name, path) => !isBookkeeping(name) && !prunes(path) });
    }
    const simple = BY_SUFFIX.exec(this.glob);
    if (!simple) return this.listWithFastGlob(this.glob, stats, prunes);
    const [, recursive, suffix] = simple;
    const files = walkFiles(this.base, {
      recursive: !!recursive,
      admits: (name, path) => name[0] !== "." && !prunes(path),
    });
    return files.filter((file) => file.endsWith(suffix));
  }

  private listWithFastGlob(glob: string, stats: Stats, prunes: (path: string) => boolean): string[] {
    if (stats.get(this.base)?.kind !== "directory") return [];
    const fastGlob = require("fast-glob") as typeof import("fast-glob");
    const guarded = {
      statSync: (file: string) =>
        stats.get(canonical(file)) && loopsBack(canonical(file)) ? fs.lstatSync(file) : fs.statSync(file),
      readdirSync: (directory: string) => (prunes(canonical(directory)) ? [] : readDirectory(directory)),
    };
    // Where a pattern has only alternatives, fast-glob asks for each by name.
    for (const { patterns, dynamic } of fastGlob.generateTasks(glob))
      if (!dynamic) for (const name of patterns) stats.get(canonical(childOf(this.base, name)));
    return fastGlob
      .sync(glob, { cwd: this.base, fs: guarded as unknown as typeof fs })
      .filter((file) => !file.split("/").some(isBookkeeping))
      .map((file) => canonical(childOf(this.base, file)));
  }
}

function matcherFor(glob: string): (relative: string) => boolean {
  const simple = BY_SUFFIX.exec(glob);
  if (!simple) return (require("picomatch") as typeof import("picomatch"))(glob);
  const [, recursive, suffix] = simple;
  return (file) => file.endsWith(suffix) && file[0] !== "." && !file.includes(recursive ? "/." : "/");
}
