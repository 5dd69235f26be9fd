// What the user is told when `.mach/` cannot be written.
import { causeOf, codeOf, FAILED, Fault } from "../edn/fault.ts";

export function stateFault(error: unknown): Fault {
  const isFull = ["ENOSPC", "EDQUOT", "EFBIG"].includes(codeOf(error) ?? "");
  return new Fault(`cannot keep the build's state in .mach/: ${causeOf(error)}`, {
    status: FAILED,
    cause: error,
    hint: isFull ? "Free some space and run again." : "Make .mach a writable directory, or delete it, and run again.",
  });
}
