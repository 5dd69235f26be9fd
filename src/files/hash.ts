// SHA-256, in hex. Loading node:crypto would be a tenth of a run with nothing to do, which hashes only its short
// recipes, so the first few kilobytes are hashed in JavaScript.
import type { Hash } from "node:crypto";
import { sha256 } from "@noble/hashes/sha2.js";
import { readInChunks } from "./chunks.ts";

const BLOCK_BYTES = 64;
let allowance = 4096;

export function newHash(): Hash {
  allowance = 0;
  return process.getBuiltinModule("node:crypto").createHash("sha256");
}

export function hashOf(data: string | Uint8Array): string {
  if ((allowance -= data.length + BLOCK_BYTES) < 0) return newHash().update(data).digest("hex");
  return Buffer.from(sha256(typeof data === "string" ? Buffer.from(data) : data)).toString("hex");
}

export function hashFile(file: string): string {
  const hash = newHash();
  readInChunks(file, (chunk) => hash.update(chunk));
  return hash.digest("hex");
}
