// Products into the local store, described as the nodes of an ActionResult.
import fs from "node:fs";
import { hashOf } from "../../files/hash.ts";
import { childOf } from "../../files/paths.ts";
import type { Root } from "../../files/root.ts";
import type { LocalStore } from "./local.ts";
import { type Digest, encodeDirectory, encodeTree, type Nodes } from "./messages.ts";

/** Of what a directory holds, only the paths that `includes` admits go in. */
export function packProducts(
  root: Root,
  products: readonly string[],
  includes: (path: string) => boolean,
  store: LocalStore,
): { nodes: Nodes; blobs: Digest[] } {
  const blobs: Digest[] = [];
  const keep = (digest: Digest): Digest => (blobs.push(digest), digest);

  const nodesOf = (parent: string, names: readonly string[], packDirectory: (path: string) => Digest): Nodes => {
    const nodes: Nodes = { files: [], directories: [], links: [] };
    for (const name of names.toSorted()) {
      const path = childOf(parent, name);
      if (!includes(path)) continue;
      const stats = fs.lstatSync(root.locate(path));
      if (stats.isFile())
        nodes.files.push({ name, digest: keep(store.putFile(root.locate(path))), mode: stats.mode & 0o777 });
      else if (stats.isSymbolicLink()) nodes.links.push({ name, target: fs.readlinkSync(root.locate(path)) });
      else if (stats.isDirectory()) nodes.directories.push({ name, digest: packDirectory(path) });
      else throw new Error(`${path} is not a file, a directory or a link`);
    }
    return nodes;
  };

  const packTree = (top: string): Digest => {
    const children = new Map<string, Uint8Array>();
    const describe = (path: string): Uint8Array =>
      encodeDirectory({
        ...nodesOf(path, fs.readdirSync(root.locate(path)), packChild),
        mode: fs.statSync(root.locate(path)).mode & 0o777,
      });
    const packChild = (path: string): Digest => {
      const bytes = describe(path);
      const hash = hashOf(bytes);
      children.set(hash, bytes);
      return { hash, size: bytes.length };
    };
    return keep(store.putBytes(encodeTree(describe(top), [...children.values()])));
  };

  return { nodes: nodesOf(".", products, packTree), blobs };
}
