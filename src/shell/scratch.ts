// A private temporary directory for pipes and scripts, gone when Mach exits.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

let directory: string | undefined;
let names = 0;

export function scratchDirectory(): string {
  if (directory === undefined) {
    const made = (directory = fs.mkdtempSync(path.resolve(os.tmpdir(), "mach-")));
    process.once("exit", () => fs.rmSync(made, { recursive: true, force: true }));
  }
  return directory;
}

export function scratchPath(): string {
  return `${scratchDirectory()}/${names++}`;
}
