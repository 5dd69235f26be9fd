// An entry as the list of what it holds. Nothing in an entry is trusted.
import path from "node:path";
import { hashOf } from "../../files/hash.ts";
import { childOf, leavesProject, outermost, parentOf } from "../../files/paths.ts";
import { ProductSet } from "../../files/product-set.ts";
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

export type Products = readonly string[] | ProductSet;

/** Throws unless the entry holds exactly those products, or nothing but files of that set. */
export function layoutOf(nodes: Nodes, products: Products, treeAt: (digest: Digest) => Uint8Array): Layout {
  if (!holdsJust(nodes, products)) throw new Error("it does not hold the target's products");
  const layout: Layout = new Map(leavesOf(nodes, ".").map((item) => [item.path, [item]]));
  for (const { name, digest } of nodes.directories) layout.set(name, itemsOfTree(name, treeAt(digest)));
  return layout;
}

function holdsJust(nodes: Nodes, products: Products): boolean {
  const names = namesOf(nodes);
  if (!(products instanceof ProductSet)) {
    const [wanted, held] = [outermost(products), new Set(names)];
    return names.length === wanted.length && wanted.every((product) => held.has(product));
  }
  const isTidy = (name: string): boolean => !/(?:^|\/)\.{0,2}(?:\/|$)|\0/.test(name);
  const areApart = outermost(names).length === names.length;
  return (
    nodes.directories.length === 0 &&
    names.length > 0 &&
    areApart &&
    names.every((name) => isTidy(name) && products.has(name))
  );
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
