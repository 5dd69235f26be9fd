// SHA-256, in hex. node:crypto is slow to load, and a run with nothing to do seldom needs it.
import type { Hash } from "node:crypto";
import fs from "node:fs";

const CHUNK_BYTES = 256 * 1024;
let chunk: Buffer | undefined;

export function newHash(): Hash {
  return process.getBuiltinModule("node:crypto").createHash("sha256");
}

export function hashOf(data: string | Uint8Array): string {
  return newHash().update(data).digest("hex");
}

/** Reads in chunks, so a file of any size takes little memory. */
export function hashFile(file: string): string {
  chunk ??= Buffer.allocUnsafe(CHUNK_BYTES);
  const hash = newHash();
  const descriptor = fs.openSync(file, "r");
  try {
    for (let size; (size = fs.readSync(descriptor, chunk, 0, CHUNK_BYTES, null)) > 0;)
      hash.update(chunk.subarray(0, size));
  } finally {
    fs.closeSync(descriptor);
  }
  return hash.digest("hex");
}
