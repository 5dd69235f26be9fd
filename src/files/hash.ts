// SHA-256, in hex. node:crypto is slow to load, and a run with nothing to do seldom needs it.
import type { Hash } from "node:crypto";
import { readInChunks } from "./chunks.ts";

export function newHash(): Hash {
  return process.getBuiltinModule("node:crypto").createHash("sha256");
}

export function hashOf(data: string | Uint8Array): string {
  return newHash().update(data).digest("hex");
}

export function hashFile(file: string): string {
  const hash = newHash();
  readInChunks(file, (chunk) => hash.update(chunk));
  return hash.digest("hex");
}
