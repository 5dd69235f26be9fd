// Reading a file of any size in little memory.
import fs from "node:fs";

const CHUNK_BYTES = 256 * 1024;
let buffer: Buffer | undefined;

/** The chunk is valid only during the call. */
export function readInChunks(file: string, take: (chunk: Buffer) => void): void {
  buffer ??= Buffer.allocUnsafe(CHUNK_BYTES);
  const descriptor = fs.openSync(file, "r");
  try {
    for (let size; (size = fs.readSync(descriptor, buffer, 0, CHUNK_BYTES, null)) > 0;) take(buffer.subarray(0, size));
  } finally {
    fs.closeSync(descriptor);
  }
}
