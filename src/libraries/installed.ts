// A directory under `.mach/` that is either complete or absent.
import fs from "node:fs";
import path from "node:path";
import { temporaryBeside } from "../files/atomic.ts";
import { STATE_DIRECTORY } from "../files/paths.ts";
import type { Root } from "../files/root.ts";
import { makeStateDirectory } from "../files/state-directory.ts";

/** Also the version of the layout. */
const SEAL = "mach 1\n";
const SEAL_FILE = ".mach-seal";

export function isInstalled(directory: string): boolean {
  try {
    return fs.readFileSync(path.join(directory, SEAL_FILE), "utf8") === SEAL;
  } catch {
    return false;
  }
}

/** `fill` works in a temporary directory, which is renamed once it is sealed. Gives the path from the root. */
export function install(
  root: Root,
  area: string,
  name: string,
  fill: (directory: string) => void,
  again = false,
): string {
  const installed = path.join(STATE_DIRECTORY, area, name);
  const directory = root.absolute(installed);
  if (!again && isInstalled(directory)) return installed;
  makeStateDirectory(root, area);
  const temporary = temporaryBeside(directory);
  try {
    fs.mkdirSync(temporary, { recursive: true });
    fill(temporary);
    fs.writeFileSync(path.join(temporary, SEAL_FILE), SEAL);
    if (again || !isInstalled(directory)) fs.rmSync(directory, { recursive: true, force: true });
    fs.renameSync(temporary, directory);
  } catch (error) {
    fs.rmSync(temporary, { recursive: true, force: true });
    // Another run may have got there first.
    if (again || !isInstalled(directory)) throw error;
  }
  return installed;
}
