// What the user is told when `.mach/` cannot be written.
import { codeOf, FAILED, Fault, messageOf } from "../edn/fault.ts";

export function stateFault(error: unknown): Fault {
  const isFull = ["ENOSPC", "EDQUOT", "EFBIG"].includes(codeOf(error) ?? "");
  return new Fault(`cannot keep the build's state in .mach/: ${messageOf(error).replace(/^.*: /, "")}`, {
    status: FAILED,
    cause: error,
    hint: isFull ? "Free some space and run again." : "Make .mach a writable directory, or delete it, and run again.",
  });
}
