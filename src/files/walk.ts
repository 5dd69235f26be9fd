// Walking directories.
import fs from "node:fs";
import { isTemporary } from "./atomic.ts";
import type { Files } from "./files.ts";
import { ancestorsOf, childOf, parentOf, STATE_DIRECTORY } from "./paths.ts";

export interface WalkOptions {
  readonly wanted: "file" | "directory";
  readonly recursive: boolean;
  /** Directories and files that fail this are passed over. */
  readonly admits: (name: string, path: string) => boolean;
}

/** What belongs to Mach or git is never found by looking into a directory. */
export function isBookkeeping(name: string): boolean {
  return name[0] === "." && (name === STATE_DIRECTORY || name === ".git" || isTemporary(name));
}

/** The files or directories under a directory, through links, in no particular order. */
export function walkFiles(files: Files, root: string, { wanted, recursive, admits }: WalkOptions): string[] {
  const found: string[] = [];
  const pending = [root];
  for (let directory; (directory = pending.pop()) !== undefined;) {
    for (const entry of files.list(directory)) {
      const path = childOf(directory, entry.name);
      if (!admits(entry.name, path)) continue;
      const kind = entry.isFile() ? "file" : entry.isDirectory() ? "directory" : linkedKind(files, path);
      if (kind === wanted) found.push(path);
      if (kind !== "directory" || !recursive) continue;
      files.refuseUnreadableName(path);
      pending.push(path);
    }
  }
  return found;
}

function linkedKind(files: Files, link: string): string | undefined {
  const kind = files.kind(link);
  return kind === "directory" && loopsBack(files, link) ? undefined : kind;
}

/** Whether a link leads to a directory that is already on the way to it. */
export function loopsBack({ root }: Files, link: string): boolean {
  const destination = fs.realpathSync(root.locate(link));
  return ancestorsOf(parentOf(link)).some((ancestor) => fs.realpathSync(root.locate(ancestor)) === destination);
}

export interface TreeEntry {
  readonly path: string;
  readonly kind: "file" | "directory" | "link";
}

/** Everything under a directory, sorted, parents first. Links are listed and not followed. */
export function walkTree(files: Files, root: string, skips?: (path: string) => boolean): TreeEntry[] {
  return files
    .list(root)
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry): TreeEntry[] => {
      const path = childOf(root, entry.name);
      if (entry.name === STATE_DIRECTORY || isTemporary(entry.name) || skips?.(path)) return [];
      if (entry.isDirectory()) return [{ path, kind: "directory" }, ...walkTree(files, path, skips)];
      return entry.isFile() ? [{ path, kind: "file" }] : entry.isSymbolicLink() ? [{ path, kind: "link" }] : [];
    });
}
