// Latin-1 decodes several times faster than UTF-8, and gives the same for ASCII.
const { isAscii } = process.getBuiltinModule("node:buffer");

/** For large files of Mach's own, or of its libraries, in UTF-8. */
export function fromUtf8Quickly(bytes: Buffer): string {
  return bytes.toString(isAscii(bytes) ? "latin1" : "utf8");
}
