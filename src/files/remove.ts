// Removing files and directories. What may be removed is decided in `ownership.ts`.
import fs from "node:fs";
import { codeOf } from "../edn/fault.ts";
import { statLink } from "./stat.ts";

/** Removes a link itself, not what it leads to, and a directory with all that it holds. */
export function removePath(file: string): void {
  const stats = statLink(file);
  if (stats?.isDirectory()) fs.rmSync(file, { recursive: true, force: true });
  else if (stats) fs.unlinkSync(file);
}

/** Like `removePath`, but a directory that holds anything stays. */
export function removeEntry(file: string): void {
  try {
    if (statLink(file)?.isDirectory()) fs.rmdirSync(file);
    else fs.unlinkSync(file);
  } catch (error) {
    if (!["ENOENT", "ENOTEMPTY", "EEXIST"].includes(codeOf(error) ?? "")) throw error;
  }
}
