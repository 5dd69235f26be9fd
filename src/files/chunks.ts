// Reading a file of any size in little memory.
import fs from "node:fs";

const CHUNK_BYTES = 256 * 1024;
let buffer: Buffer | undefined;

/** The chunk is valid only during the call. Knowing the size saves the read that would only find the end. */
export function readInChunks(file: string, take: (chunk: Buffer) => void, size = -1): void {
  buffer ??= Buffer.allocUnsafe(CHUNK_BYTES);
  const descriptor = fs.openSync(file, "r");
  try {
    for (let total = 0, count; (count = fs.readSync(descriptor, buffer, 0, CHUNK_BYTES, null)) > 0;) {
      take(buffer.subarray(0, count));
      if ((total += count) === size && count < CHUNK_BYTES) break;
    }
  } finally {
    fs.closeSync(descriptor);
  }
}
