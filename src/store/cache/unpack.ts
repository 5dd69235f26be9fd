// An entry back into products. Nothing in an entry is trusted: it is laid out beside the products, checked, and only
// then renamed into place.
import fs from "node:fs";
import path from "node:path";
import { hashFile, hashOf } from "../../files/hash.ts";
import { ancestorsOf, childOf, leavesProject, parentOf } from "../../files/paths.ts";
import { removePath } from "../../files/remove.ts";
import { statLink } from "../../files/stat.ts";
import { stagingFor } from "../../files/atomic.ts";
import { decodeDirectory, decodeTree, type Digest, type Nodes } from "./messages.ts";

const MOST_NODES = 1_000_000;
const DEEPEST = 200;

export type Item =
  | { readonly kind: "file"; readonly path: string; readonly digest: Digest; readonly mode: number }
  | { readonly kind: "directory"; readonly path: string; readonly mode: number }
  | { readonly kind: "link"; readonly path: string; readonly target: string };

/** Product to what it consists of, parents first. */
export type Layout = Map<string, Item[]>;

export class DamagedBlob extends Error {
  constructor(readonly hash: string) {
    super("a file does not match its digest");
  }
}

/** Throws unless the entry holds exactly `products`. */
export function layoutOf(nodes: Nodes, products: readonly string[], treeAt: (digest: Digest) => Uint8Array): Layout {
  const names = namesOf(nodes);
  if (names.length !== products.length || !products.every((product) => names.includes(product)))
    throw new Error("it does not hold the target's products");
  const layout: Layout = new Map(leavesOf(nodes, ".").map((item) => [item.path, [item]]));
  for (const { name, digest } of nodes.directories) layout.set(name, itemsOfTree(name, treeAt(digest)));
  return layout;
}

function namesOf({ files, directories, links }: Nodes): string[] {
  return [...files, ...directories, ...links].map(({ name }) => name);
}

function leavesOf({ files, links }: Nodes, parent: string): Item[] {
  return [
    ...files.map(({ name, digest, mode }): Item => ({ kind: "file", path: childOf(parent, name), digest, mode })),
    ...links.map(({ name, target }): Item => ({ kind: "link", path: childOf(parent, name), target })),
  ];
}

function itemsOfTree(product: string, bytes: Uint8Array): Item[] {
  const { root, children } = decodeTree(bytes);
  const byHash = new Map(children.map((child) => [hashOf(child), child]));
  const items: Item[] = [];
  const visit = (at: string, encoded: Uint8Array | undefined, depth: number): void => {
    if (!encoded || depth > DEEPEST || items.length > MOST_NODES)
      throw new Error("a directory is incomplete or too large");
    const directory = decodeDirectory(encoded);
    const names = namesOf(directory);
    if (new Set(names).size < names.length || names.some((name) => /^\.{0,2}$|[/\0]/.test(name)))
      throw new Error("a directory holds a forbidden name");
    items.push({ kind: "directory", path: at, mode: directory.mode });
    for (const leaf of leavesOf(directory, at)) items.push(leaf);
    for (const { name, digest } of directory.directories) visit(childOf(at, name), byHash.get(digest.hash), depth + 1);
  };
  visit(product, root, 0);
  return items;
}

/** A later build could write through such a link. `..` after a name counts too, since that name may be a link. */
export function leadsOutside(item: Item): boolean {
  if (item.kind !== "link") return false;
  return (
    path.isAbsolute(item.target) ||
    /(?:^|\/)(?!\.\.\/)[^/]+\/+\.\.(?:\/|$)/.test(item.target) ||
    leavesProject(path.join(parentOf(item.path), item.target))
  );
}

export function restoreProducts(layout: Layout, blobAt: (hash: string) => string): void {
  try {
    for (const [product, items] of layout) stage(product, items, blobAt);
    for (const [product, items] of layout) {
      if (items[0].kind === "directory" || statLink(product)?.isDirectory()) swapIn(product);
      else fs.renameSync(stagingFor(product), product);
    }
  } catch (error) {
    for (const product of layout.keys()) removePath(stagingFor(product));
    throw error;
  }
}

/** A rename cannot replace a directory, so the old one steps aside first. */
function swapIn(product: string): void {
  const old = stagingFor(`${product}-old`);
  removePath(old);
  if (statLink(product)) fs.renameSync(product, old);
  fs.renameSync(stagingFor(product), product);
  removePath(old);
}

function stage(product: string, items: readonly Item[], blobAt: (hash: string) => string): void {
  const staging = stagingFor(product);
  const staged = (item: Item): string => staging + item.path.slice(product.length);
  removePath(staging);
  for (const item of items) {
    if (item.kind === "directory") fs.mkdirSync(staged(item));
    if (item.kind !== "file") continue;
    fs.copyFileSync(blobAt(item.digest.hash), staged(item), fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE);
    if (hashFile(staged(item)) !== item.digest.hash) throw new DamagedBlob(item.digest.hash);
  }
  // Links come after all writing, so that nothing can be written through one.
  for (const item of items) if (item.kind === "link") fs.symlinkSync(item.target, staged(item));
  for (const item of items.toReversed()) if (item.kind !== "link") fs.chmodSync(staged(item), item.mode);
}

/** A product inside another is part of that one. */
export function outermost(products: readonly string[]): string[] {
  const all = new Set(products);
  return [...all].filter((product) => !ancestorsOf(parentOf(product)).some((ancestor) => all.has(ancestor)));
}
