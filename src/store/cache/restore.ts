// Puts the files of an entry in place. They are laid out beside the products, checked, and only then renamed.
import fs from "node:fs";
import { stagingFor } from "../../files/atomic.ts";
import { hashFile } from "../../files/hash.ts";
import { parentOf } from "../../files/paths.ts";
import { removeEntry, removePath } from "../../files/remove.ts";
import { statLink } from "../../files/stat.ts";
import { DamagedBlob, type Item, type Layout } from "./unpack.ts";

/** Where an entry goes, and what it may displace there. */
export interface Destination {
  readonly products: readonly string[];
  mayReplace(path: string): boolean;
  /** The job's earlier files, children before their parents. */
  removable(): readonly string[];
}

/** Gives the path of a file that is in the way, if there is one. Then nothing has been changed. */
export function restoreProducts(
  layout: Layout,
  destination: Destination,
  blobAt: (hash: string) => string,
): string | undefined {
  const wanted = new Map([...layout.values()].flat().map((item) => [item.path, item]));
  try {
    for (const [product, items] of layout) stage(product, items, blobAt);
    const outdated = new Set(destination.removable().filter((path) => !isOfKind(path, wanted.get(path))));
    const obstacle = [...wanted.values()].find((item) => !outdated.has(item.path) && isBlocked(item, destination));
    if (obstacle) return obstacle.path;
    for (const path of outdated) removeEntry(path);
    for (const [product, items] of layout) moveIn(product, items, destination);
    return undefined;
  } finally {
    for (const product of layout.keys()) removePath(stagingFor(product));
  }
}

/** Whether the item can take the place of what is there without a removal. */
function isOfKind(path: string, item: Item | undefined): boolean {
  return item !== undefined && (item.kind === "directory") === statLink(path)?.isDirectory();
}

function isBlocked(item: Item, destination: Destination): boolean {
  const stats = statLink(item.path);
  if (!stats) return false;
  if (item.kind === "directory" || stats.isDirectory()) return !isOfKind(item.path, item);
  return !destination.mayReplace(item.path) && !isIdentical(item, stats);
}

function isIdentical(item: Item, stats: fs.Stats): boolean {
  if (item.kind === "link") return stats.isSymbolicLink() && fs.readlinkSync(item.path) === item.target;
  if (item.kind !== "file" || !stats.isFile() || (stats.mode & 0o100) !== (item.mode & 0o100)) return false;
  return stats.size === item.digest.size && hashFile(item.path) === item.digest.hash;
}

const stagedPath = (product: string, item: Item): string => stagingFor(product) + item.path.slice(product.length);

function stage(product: string, items: readonly Item[], blobAt: (hash: string) => string): void {
  removePath(stagingFor(product));
  for (const item of items) {
    const staged = stagedPath(product, item);
    if (item.kind === "directory") fs.mkdirSync(staged);
    if (item.kind !== "file") continue;
    fs.copyFileSync(blobAt(item.digest.hash), staged, fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE);
    if (hashFile(staged) !== item.digest.hash) throw new DamagedBlob(item.digest.hash);
    fs.chmodSync(staged, item.mode);
  }
  // Links come after all writing, so that nothing can be written through one.
  for (const item of items) if (item.kind === "link") fs.symlinkSync(item.target, stagedPath(product, item));
}

/** A directory that is not there yet moves in whole. One that is there is merged, so that the user's files stay. */
function moveIn(product: string, items: readonly Item[], destination: Destination): void {
  const moved = new Set<string>();
  for (const item of items) {
    if (moved.has(parentOf(item.path))) moved.add(item.path);
    else if (!statLink(item.path) || (item.kind !== "directory" && destination.mayReplace(item.path))) {
      fs.renameSync(stagedPath(product, item), item.path);
      moved.add(item.path);
    }
  }
  // Last, because a directory may be read-only.
  for (const item of items.toReversed())
    if (item.kind === "directory" && (moved.has(item.path) || destination.mayReplace(item.path)))
      fs.chmodSync(item.path, item.mode);
}
