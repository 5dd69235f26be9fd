// Mach's own standard output and error.
import { causeOf, codeOf } from "../edn/fault.ts";
import { writeAll } from "../files/write-all.ts";
import type { Write } from "../report/log.ts";

export const AFTER_SIGPIPE = 141;

let whenClosed = (): void => process.exit(AFTER_SIGPIPE);
const closed = new Set<string>();

/** A reader that has gone, as in `mach x | head`, ends the run quietly. */
export function onClosedPipe(handler: () => void): void {
  whenClosed = handler;
}

export const write: Write = (stream, data) => {
  try {
    if (!closed.has(stream)) writeAll(stream === "stdout" ? 1 : 2, data);
  } catch (error) {
    closed.add(stream);
    if (["EPIPE", "ECONNRESET", "EIO", "EBADF"].includes(codeOf(error) ?? "")) return whenClosed();
    write("stderr", `mach: error: cannot write to ${stream}: ${causeOf(error)}\n`);
    process.exitCode = 1;
    whenClosed();
  }
};

export function print(text: string): void {
  write("stdout", text);
}
