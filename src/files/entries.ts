// The content of several files, or of whole directories, as entries with digests.
import fs from "node:fs";
import { DIRECTORY, type FileEntry, type Files, MISSING, NO_FILE } from "./files.ts";
import { hashOf } from "./hash.ts";
import { ancestorsOf, parentOf } from "./paths.ts";
import { walkTree } from "./walk.ts";

export function entriesOf(files: Files, paths: readonly string[], recorded: readonly FileEntry[] = []): FileEntry[] {
  const recordOf = finder(recorded);
  return paths.map((path, index) => files.entry(path, recordOf(path, index)));
}

export interface TreeOptions {
  /** Gives a test for what to leave out of a directory. */
  readonly skipper?: (directory: string) => ((path: string) => boolean) | undefined;
  /** What a link leads to counts as well as the link. */
  readonly followsLinks?: boolean;
}

/** Like `entriesOf`, but a directory brings all that it holds. */
export function treesOf(
  files: Files,
  paths: readonly string[],
  recorded: readonly FileEntry[] = [],
  { skipper, followsLinks }: TreeOptions = {},
): FileEntry[] {
  const recordOf = finder(recorded);
  const entries: FileEntry[] = [];
  const roots = followsLinks ? new Set(paths) : paths;
  const follow = (link: string): void => {
    const destination = files.kind(link) && files.root.canonical(fs.realpathSync(files.root.locate(link)));
    // A link to one of its own parents would bring the whole project.
    if (!destination || !(roots instanceof Set) || ancestorsOf(link).includes(destination)) return;
    if (!ancestorsOf(destination).some((path) => roots.has(path))) roots.add(destination);
  };
  const add = (path: string, mayBeLink: boolean): FileEntry => {
    const target = mayBeLink ? files.linkTarget(path) : undefined;
    const entry: FileEntry =
      target === undefined ? files.entry(path, recordOf(path, entries.length)) : [path, NO_FILE, `link ${target}`];
    entries.push(entry[2] === MISSING && path.includes("\ufffd") ? unnameableEntry(files, path) : entry);
    if (target !== undefined && followsLinks) follow(path);
    return entry;
  };
  for (const path of roots) {
    if (add(path, files.kind(path) !== "file")[2] !== DIRECTORY) continue;
    const skips = skipper?.(path);
    // Directories come and go with the products of others.
    for (const inner of walkTree(files, path, skips))
      if (!skips || inner.kind !== "directory") add(inner.path, inner.kind === "link");
  }
  return entries;
}

/** A name that is not UTF-8 cannot be given as text, so the files that read as it are found by their bytes. */
function unnameableEntry(files: Files, path: string): FileEntry {
  const digestsIn = (directory: Buffer, name?: string): string[] =>
    fs
      .readdirSync(directory, "buffer")
      .sort(Buffer.compare)
      .flatMap((bytes) => {
        if (name !== undefined && bytes.toString() !== name) return [];
        const file = Buffer.concat([directory, Buffer.from("/"), bytes]);
        const stats = fs.lstatSync(file);
        return [
          bytes.toString("hex"),
          ...(stats.isDirectory() ? digestsIn(file) : stats.isFile() ? [hashOf(fs.readFileSync(file))] : []),
        ];
      });
  files.reads.isComplete = false;
  const parent = parentOf(path);
  const digests =
    files.kind(parent) === "directory"
      ? digestsIn(Buffer.from(files.root.locate(parent)), path.slice(path.lastIndexOf("/") + 1))
      : [];
  return [path, NO_FILE, digests.length === 0 ? MISSING : `unnameable ${hashOf(digests.join())}`];
}

/** Mostly the paths are those of the record, in the same order, and no map is needed. */
function finder(recorded: readonly FileEntry[]): (path: string, index: number) => FileEntry | undefined {
  let byPath: Map<string, FileEntry> | undefined;
  return (path, index) => {
    if (recorded.length === 0 || recorded[index]?.[0] === path) return recorded[index];
    return (byPath ??= new Map(recorded.map((entry) => [entry[0], entry]))).get(path);
  };
}
