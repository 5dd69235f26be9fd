// Which directory entry a path names. Spelling cannot tell: on a disk that ignores case, `Docs` is `docs`.
import path from "node:path";
import { statLink } from "./stat.ts";

/** Undefined when nothing is there. The last segment is not followed if it is a link. */
export function identityOf(file: string): string | undefined {
  const stats = statLink(file);
  if (!stats) return undefined;
  const inode = `${stats.dev}:${stats.ino}`;
  if (stats.isDirectory() || stats.nlink === 1) return inode;
  // Hard links share an inode, but removing one leaves the others.
  return `${inode} ${identityOf(`${path.dirname(file)}/.`)} ${path.basename(file).normalize().toLowerCase()}`;
}
