// What a watched build rests on. File system events are only hints: this decides whether anything has changed.
import type { Look } from "../eval/context.ts";
import { FileSet } from "../files/file-set.ts";
import { ancestorsOf, canonical, parentOf } from "../files/paths.ts";
import { UNCACHED } from "../files/stat.ts";
import { isBookkeeping } from "../files/walk.ts";
import { type Answer, answerTo } from "../job/looks.ts";
import { Digests } from "../store/digests.ts";
import type { FileEntry } from "../store/fingerprint.ts";

export interface Coverage {
  /** The same for the same paths and patterns. */
  readonly identity: string;
  /** The paths that everything of interest lies at or under. */
  readonly bases: readonly string[];
  covers(path: string): boolean;
}

export class Watched {
  private readonly digests = new Digests(UNCACHED);
  private readonly products = new Set<string>();
  private files = new Map<string, FileEntry>();
  private looks = new Map<string, { look: Look; answer: Answer }>();
  /** What earlier builds reported and the latest has not, yet. */
  private inherited = new Set<string>();

  addFiles(entries: readonly FileEntry[]): void {
    // If two jobs saw a file differently, it changed between them, and the first view must count.
    for (const entry of entries)
      if (this.inherited.delete(entry[0]) || !this.files.has(entry[0])) this.files.set(entry[0], entry);
  }

  addLook(look: Look, answer: Answer): void {
    const identity = JSON.stringify(look);
    this.inherited.delete(identity);
    this.looks.set(identity, { look, answer });
  }

  addProducts(paths: readonly string[]): void {
    for (const path of paths) this.products.add(path);
  }

  /** A build that fails early reports little, so what was known stays watched, as it is now. */
  beginBuild(): void {
    this.files = new Map([...this.files].map(([path, entry]) => [path, this.current(entry)]));
    this.looks = new Map(
      [...this.looks].map(([identity, { look }]) => [identity, { look, answer: answerTo(look, UNCACHED) }]),
    );
    this.inherited = new Set([...this.files.keys(), ...this.looks.keys()]);
  }

  /** After a success, what the build did not report no longer matters. */
  dropInherited(): void {
    for (const key of this.inherited) if (!this.files.delete(key)) this.looks.delete(key);
    this.inherited.clear();
  }

  /** While a build runs, what it has not looked at yet is its own affair, and so are the names in a directory. */
  firstChange(isBuilding: boolean): string | undefined {
    for (const [path, entry] of this.files) {
      if (!(isBuilding && this.inherited.has(path)) && !this.isProduct(path) && this.current(entry)[2] !== entry[2])
        return path;
    }
    for (const [identity, { look, answer }] of this.looks) {
      if (isBuilding && (this.inherited.has(identity) || look.kind === "names" || look.kind === "tree")) continue;
      const [before, now] = [new Map(answer), new Map(answerTo(look, UNCACHED))];
      const changed = [...now.keys(), ...before.keys()].find(
        (path) => before.get(path) !== now.get(path) && !this.isProduct(path),
      );
      if (changed !== undefined) return changed;
    }
    return undefined;
  }

  coverage(): Coverage {
    const looks = [...this.looks.values()].map(({ look }) => look);
    const sets = looks.flatMap(({ kind, args }) => {
      if (kind === "names") return [new FileSet([`${args[0]}/{*,.*}`], UNCACHED)];
      return kind === "glob" || kind === "newer" || kind === "tree" ? [new FileSet(args, UNCACHED)] : [];
    });
    const wide = sets.filter((set) =>
      set.included.some(({ base, glob }) => glob !== undefined || UNCACHED.get(base)?.kind !== "file"),
    );
    const named = [
      ...this.files.keys(),
      ...looks.flatMap(({ kind, args }) => (kind === "glob" || kind === "newer" ? [] : [canonical(args[0])])),
    ];
    const bases = [
      ...named.filter((path) => !wide.some((set) => set.has(path))),
      ...sets.flatMap((set) => set.included.map(({ base }) => base)),
    ];
    const onTheWay = new Set(bases.flatMap(ancestorsOf));
    const listed = new Set(looks.filter(({ kind }) => kind === "names").map(({ args }) => canonical(args[0])));
    return {
      identity: JSON.stringify([[...onTheWay].sort(), wide.map(({ texts }) => texts).sort()]),
      bases,
      covers: (path) => {
        if (onTheWay.has(path)) return true;
        if (path.split("/").some(isBookkeeping) || this.isProduct(path)) return false;
        const mayHold = (set: FileSet): boolean =>
          !set.excludes(path) &&
          set.included.some((pattern) => pattern.reaches(path)) &&
          UNCACHED.get(path)?.kind !== "file";
        return listed.has(parentOf(path)) || wide.some((set) => set.has(path) || mayHold(set));
      },
    };
  }

  private isProduct(path: string): boolean {
    return ancestorsOf(path).some((ancestor) => ancestor !== "." && this.products.has(ancestor));
  }

  /** A file that is being replaced may vanish between the stat and the read. */
  private current(entry: FileEntry): FileEntry {
    try {
      return this.digests.of(entry[0], entry);
    } catch {
      return [entry[0], 0, "unreadable"];
    }
  }
}
