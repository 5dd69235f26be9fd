// Bytes to text, so that a file reads the same however an editor saved it.
import { isUtf8 } from "node:buffer";
import { Fault } from "./fault.ts";
import type { Place, Source } from "./source.ts";

export const MAX_SOURCE_BYTES = 64 * 1024 * 1024;

const SAVE_AS_UTF8 = "Save the file as UTF-8.";
const SAMPLE_BYTES = 1024;
/** Less than this may well be a list of short names with zeros between them. */
const FEWEST_BYTES = 12;
/** Western languages have their accented letters among plain ones. Other scripts have whole words of high bytes. */
const NOT_WESTERN = /[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]/;

export function refuseOversize(name: string, size: number): void {
  if (size > MAX_SOURCE_BYTES) throw new Fault(`${name} is larger than the limit of 64 MiB`);
}

/** For code, where a wrong guess could name the wrong file. */
export function decode(name: string, bytes: Buffer): Source {
  refuseOversize(name, bytes.length);
  const text = asUnicode(bytes);
  if (text === undefined)
    throw new Fault("this is not UTF-8 text", { place: firstBadByte(name, bytes), hint: SAVE_AS_UTF8 });
  const source = { name, text: withNewlines(text) };
  const start = source.text.indexOf("\0");
  if (start === -1) return source;
  throw new Fault("this is not text: it has zero bytes", {
    place: { source, start, end: start + 1 },
    hint: SAVE_AS_UTF8,
  });
}

/** For files in which a stray byte, as in a comment, need not stop anything. */
export function decodeLeniently(bytes: Buffer): string {
  return withNewlines(asUnicode(bytes) ?? fromUtf8(bytes));
}

/** For content, which keeps its line endings. A guess draws a warning, and what cannot be guessed is refused. */
export function decodeContent(name: string, bytes: Buffer, warn: (fault: Fault) => void): string {
  const text = asUnicode(bytes);
  if (text !== undefined || bytes.includes(0)) return text ?? fromUtf8(bytes);
  const details = { place: firstBadByte(name, bytes), hint: SAVE_AS_UTF8 };
  const damaged = fromUtf8(bytes);
  const count = (pattern: RegExp): number => damaged.match(pattern)?.length ?? 0;
  if (count(/[\x80-\ufffc]/g) >= count(/\ufffd/g)) {
    warn(new Fault("a byte here is not UTF-8, and is replaced", details));
    return damaged;
  }
  if (NOT_WESTERN.test(bytes.toString("latin1"))) throw new Fault("this is not UTF-8 text", details);
  warn(new Fault("this is not UTF-8 text, so it is read as Windows-1252", details));
  return decodeAs("windows-1252", bytes);
}

export function decodeAs(encoding: string, bytes: Buffer): string {
  const decoder = new TextDecoder(encoding);
  // In one call, some versions of Node take Windows-1252 for Latin-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** Undefined if it is neither UTF-8 nor UTF-16. */
function asUnicode(bytes: Buffer): string | undefined {
  const order = byteOrderOf(bytes);
  if (!order) return isUtf8(bytes) ? fromUtf8(bytes) : undefined;
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return withoutMark((order === "little" ? units : units.swap16()).toString("utf16le"));
}

/** Without a byte-order mark, UTF-16 shows by a zero beside most bytes. */
function byteOrderOf(bytes: Buffer): "little" | "big" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "little";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "big";
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  if (bytes.length % 2 === 1 || bytes.length < FEWEST_BYTES || !sample.includes(0)) return undefined;
  const [even, odd] = [0, 1].map((side) => sample.filter((byte, at) => byte === 0 && at % 2 === side).length);
  if (Math.abs(even - odd) <= sample.length / 4) return undefined;
  return odd > even ? "little" : "big";
}

const fromUtf8 = (bytes: Buffer): string => withoutMark(bytes.toString("utf8"));
const withoutMark = (text: string): string => (text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
const withNewlines = (text: string): string => (text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text);

function firstBadByte(name: string, bytes: Buffer): Place {
  const text = withNewlines(fromUtf8(bytes));
  const start = text.indexOf("\ufffd");
  return { source: { name, text }, start, end: start + 1 };
}
