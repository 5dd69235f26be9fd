// Writing to a descriptor without a queue: a slow reader slows the writer, and memory stays flat.
import fs from "node:fs";
import { codeOf } from "../edn/fault.ts";
import { sleepBlocking } from "./sleep.ts";

export function writeAll(descriptor: number, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length;) {
    try {
      written += fs.writeSync(descriptor, bytes, written);
    } catch (error) {
      if (codeOf(error) !== "EAGAIN") throw error;
      sleepBlocking(0.2);
    }
  }
}
