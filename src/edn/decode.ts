// Bytes to text, so that a file reads the same however an editor saved it.
import { isUtf8 } from "node:buffer";
import { Fault } from "./fault.ts";
import type { Source } from "./source.ts";

export const MAX_SOURCE_BYTES = 64 * 1024 * 1024;

export function refuseOversize(name: string, size: number): void {
  if (size > MAX_SOURCE_BYTES) throw new Fault(`${name} is larger than the limit of 64 MiB`);
}

export function decode(name: string, bytes: Buffer): Source {
  refuseOversize(name, bytes.length);
  const littleEndian = bytes[0] === 0xff && bytes[1] === 0xfe;
  if (littleEndian || (bytes[0] === 0xfe && bytes[1] === 0xff)) {
    const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    return withoutNul(cleaned(name, (littleEndian ? units : units.swap16()).toString("utf16le")));
  }
  const source = withoutNul(cleaned(name, bytes.toString("utf8")));
  if (!isUtf8(bytes)) refuse(source, source.text.indexOf("\ufffd"), "this is not UTF-8 text");
  return source;
}

function cleaned(name: string, text: string): Source {
  const unmarked = text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  return { name, text: unmarked.includes("\r") ? unmarked.replace(/\r\n?/g, "\n") : unmarked };
}

function withoutNul(source: Source): Source {
  const at = source.text.indexOf("\0");
  if (at !== -1)
    refuse(source, at, "this is not UTF-8 text: it has zero bytes, as UTF-16 without a byte-order mark does");
  return source;
}

function refuse(source: Source, start: number, message: string): never {
  throw new Fault(message, { place: { source, start, end: start + 1 }, hint: "Save the file as UTF-8." });
}
