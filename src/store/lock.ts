// One lock on the disk. It is a symbolic link whose target names its holder, which makes taking it and signing it one
// atomic step. On a disk without links it is a file with that name in it.
import fs from "node:fs";
import { codeOf } from "../edn/fault.ts";

const WITHOUT_LINKS = ["EPERM", "ENOTSUP", "ENOSYS", "EINVAL", "EIO"];

/** A file that has been made and not yet signed. */
export const UNSIGNED = "";

/** False if it is taken. */
export function createLock(lock: string, holder: string): boolean {
  try {
    try {
      fs.symlinkSync(holder, lock);
    } catch (error) {
      if (!WITHOUT_LINKS.includes(codeOf(error) ?? "")) throw error;
      fs.writeFileSync(lock, holder, { flag: "wx" });
    }
    return true;
  } catch (error) {
    if (codeOf(error) === "EEXIST") return false;
    throw error;
  }
}

/** Undefined if it is free. */
export function holderOf(lock: string): string | undefined {
  try {
    return fs.lstatSync(lock).isSymbolicLink() ? fs.readlinkSync(lock) : fs.readFileSync(lock, "utf8");
  } catch (error) {
    return codeOf(error) === "ENOENT" ? undefined : "damaged";
  }
}

export function touchLock(lock: string): void {
  try {
    fs.lutimesSync(lock, new Date(), new Date());
  } catch {
    // An action may have deleted .mach/.
  }
}
