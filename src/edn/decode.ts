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
  const source = withoutNul({ name, text: decodeLeniently(bytes) });
  if (!isUtf16(bytes) && !isUtf8(bytes)) refuse(source, source.text.indexOf("\ufffd"), "this is not UTF-8 text");
  return source;
}

/** For files in which a stray byte, as in a comment, need not stop anything. */
export function decodeLeniently(bytes: Buffer): string {
  if (!isUtf16(bytes)) return cleaned(bytes.toString("utf8"));
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return cleaned((bytes[0] === 0xff ? units : units.swap16()).toString("utf16le"));
}

const isUtf16 = (bytes: Buffer): boolean =>
  (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] === 0xfe && bytes[1] === 0xff);

function cleaned(text: string): string {
  const unmarked = text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
  return unmarked.includes("\r") ? unmarked.replace(/\r\n?/g, "\n") : unmarked;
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
