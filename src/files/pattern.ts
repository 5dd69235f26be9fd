// One path, directory or glob, as `sources` and `mach.core` take them.
import fs from "node:fs";
import type { Files } from "./files.ts";
import { childOf, isWithin } from "./paths.ts";
import { isBookkeeping, loopsBack, walkFiles } from "./walk.ts";

const GLOB_SYNTAX = /[*?]|\[.*\]|\{.*\}|[@+!]\(/;
/** `*.c` with or without `**` before it: nearly every glob, and quicker to walk than to load fast-glob for. */
const BY_SUFFIX = /^(\*\*\/)?\*([\w.-]*)$/;

export class Pattern {
  /** The whole path, or the fixed part before the glob. */
  readonly base: string;
  /** Relative to `base`. */
  readonly glob: string | undefined;
  private matcher: ((relative: string) => boolean) | undefined;

  /** What exists is taken literally, so `pages/[id].tsx` is a file and not a glob. Without `files`, so is all. */
  constructor(text: string, files?: Files) {
    this.base = files ? files.canonical(text) : text;
    if (!files || !GLOB_SYNTAX.test(this.base) || files.kind(this.base)) return;
    const segments = this.base.split("/");
    const fixed = segments.findIndex((segment, index) => {
      const opensGroup = segment.includes("{") && !segment.includes("}");
      return (opensGroup || GLOB_SYNTAX.test(segment)) && !files.kind(segments.slice(0, index + 1).join("/"));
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
  list(files: Files, prunes: (path: string) => boolean): string[] | undefined {
    if (this.glob === undefined) {
      const kind = files.kind(this.base);
      if (kind !== "directory") return kind && [this.base];
      return walkFiles(files, this.base, {
        recursive: true,
        admits: (name, path) => !isBookkeeping(name) && !prunes(path),
      });
    }
    const simple = BY_SUFFIX.exec(this.glob);
    if (!simple) return this.listWithFastGlob(this.glob, files, prunes);
    const [, recursive, suffix] = simple;
    const found = walkFiles(files, this.base, {
      recursive: !!recursive,
      admits: (name, path) => name[0] !== "." && !prunes(path),
    });
    return found.filter((file) => file.endsWith(suffix));
  }

  private listWithFastGlob(glob: string, files: Files, prunes: (path: string) => boolean): string[] {
    if (files.kind(this.base) !== "directory") return [];
    const fastGlob = require("fast-glob") as typeof import("fast-glob");
    const { root } = files;
    const guarded = {
      statSync: (file: string) =>
        files.kind(root.canonical(file)) && loopsBack(files, root.canonical(file))
          ? fs.lstatSync(file)
          : fs.statSync(file),
      readdirSync: (directory: string) =>
        prunes(root.canonical(directory)) ? [] : files.list(root.canonical(directory)),
    };
    // Where a pattern has only alternatives, fast-glob asks for each by name.
    for (const { patterns, dynamic } of fastGlob.generateTasks(glob))
      if (!dynamic) for (const name of patterns) files.kind(root.canonical(childOf(this.base, name)));
    return fastGlob
      .sync(glob, { cwd: root.absolute(this.base), fs: guarded as unknown as typeof fs })
      .filter((file) => !file.split("/").some(isBookkeeping))
      .map((file) => root.canonical(childOf(this.base, file)));
  }
}

function matcherFor(glob: string): (relative: string) => boolean {
  const simple = BY_SUFFIX.exec(glob);
  if (!simple) return (require("picomatch") as typeof import("picomatch"))(glob);
  const [, recursive, suffix] = simple;
  return (file) => file.endsWith(suffix) && file[0] !== "." && !file.includes(recursive ? "/." : "/");
}
