// The content of several files, or of whole directories, as entries with digests.
import { DIRECTORY, type FileEntry, type Files, NO_FILE } from "./files.ts";
import { walkTree } from "./walk.ts";

export function entriesOf(files: Files, paths: readonly string[], recorded: readonly FileEntry[] = []): FileEntry[] {
  const recordOf = finder(recorded);
  return paths.map((path, index) => files.entry(path, recordOf(path, index)));
}

/** Like `entriesOf`, but a directory brings all that it holds, less what `skipper` tells for it. */
export function treesOf(
  files: Files,
  paths: readonly string[],
  recorded: readonly FileEntry[] = [],
  skipper?: (directory: string) => ((path: string) => boolean) | undefined,
): FileEntry[] {
  const recordOf = finder(recorded);
  const entries: FileEntry[] = [];
  const add = (path: string, mayBeLink: boolean): FileEntry => {
    const target = mayBeLink ? files.linkTarget(path) : undefined;
    const entry: FileEntry =
      target === undefined ? files.entry(path, recordOf(path, entries.length)) : [path, NO_FILE, `link ${target}`];
    entries.push(entry);
    return entry;
  };
  for (const path of paths) {
    if (add(path, files.kind(path) !== "file")[2] !== DIRECTORY) continue;
    const skips = skipper?.(path);
    // Directories come and go with the products of others.
    for (const inner of walkTree(files, path, skips))
      if (!skips || inner.kind !== "directory") add(inner.path, inner.kind === "link");
  }
  return entries;
}

/** Mostly the paths are those of the record, in the same order, and no map is needed. */
function finder(recorded: readonly FileEntry[]): (path: string, index: number) => FileEntry | undefined {
  let byPath: Map<string, FileEntry> | undefined;
  return (path, index) => {
    if (recorded.length === 0 || recorded[index]?.[0] === path) return recorded[index];
    return (byPath ??= new Map(recorded.map((entry) => [entry[0], entry]))).get(path);
  };
}
