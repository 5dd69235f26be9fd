// `.mach/`, made when something is first stored, and ignoring itself in git.
import fs from "node:fs";
import path from "node:path";
import { STATE_DIRECTORY } from "./paths.ts";

/** Creates a directory under `.mach/` and gives its path. */
export function makeStateDirectory(...segments: string[]): string {
  const directory = path.join(STATE_DIRECTORY, ...segments);
  fs.mkdirSync(directory, { recursive: true });
  const ignoreFile = path.join(STATE_DIRECTORY, ".gitignore");
  if (fs.statSync(ignoreFile, { throwIfNoEntry: false })?.size !== 2) fs.writeFileSync(ignoreFile, "*\n");
  return directory;
}
