// The runtime reads only directories, so a jar is unpacked, once for each content.
import fs from "node:fs";
import path from "node:path";
import type { UnzipFileInfo } from "fflate";
import { Fault, messageOf } from "../edn/fault.ts";
import { hashOf } from "../files/hash.ts";
import type { Root } from "../files/root.ts";
import { install } from "./installed.ts";

const MAX_UNPACKED_BYTES = 1024 ** 3;

export function unpackJar(root: Root, name: string, bytes: Buffer): string {
  return install(root, "jars", hashOf(bytes).slice(0, 32), (directory) => {
    for (const [entry, content] of Object.entries(
      unzip(name, bytes, (one) => !one.endsWith("/") && !one.endsWith(".class")),
    )) {
      const file = path.join(directory, entry);
      fs.mkdirSync(path.dirname(file), { recursive: true });
      fs.writeFileSync(file, content);
    }
  });
}

/** Maven and Leiningen put a library's POM into its jar. */
export function pomInJar(name: string, bytes: Buffer): Buffer | undefined {
  const [pom] = Object.values(unzip(name, bytes, (entry) => /^META-INF\/.*pom\.xml$/.test(entry)));
  return pom && Buffer.from(pom);
}

function unzip(name: string, bytes: Buffer, wants: (entry: string) => boolean): Record<string, Uint8Array> {
  const { unzipSync } = require("fflate") as typeof import("fflate");
  let total = 0;
  const filter = (entry: UnzipFileInfo): boolean => {
    if (/^[/\\]|(?:^|[/\\])\.\.(?:[/\\]|$)/.test(entry.name))
      throw new Error(`its entry ${entry.name} would land outside its directory`);
    if ((total += entry.originalSize) > MAX_UNPACKED_BYTES)
      throw new Error("it unpacks to more than the limit of 1 GiB");
    return wants(entry.name);
  };
  try {
    return unzipSync(bytes, { filter });
  } catch (error) {
    throw new Fault(`cannot unpack ${name}: ${messageOf(error)}`, { cause: error });
  }
}
