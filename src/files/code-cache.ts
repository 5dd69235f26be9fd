// Compiles scripts through V8's code cache, kept in the user's cache directory. Losing it costs only time.
import fs from "node:fs";
import path from "node:path";
import vm from "node:vm";
import { writeAtomically } from "./atomic.ts";
import { statFile } from "./stat.ts";

/** A cache holds only the functions that have run, so the first few runs each add theirs. */
const LEARNING_RUNS = 4;
const LIFETIME_MS = 30 * 24 * 3600 * 1000;
/** The script's stamp, the size of V8's data, and the number of runs that went into it. */
const HEADER_BYTES = 24;

/** Runs `text`, which was read from `file`, and gives its value. */
export function runCached(file: string, text: string): unknown {
  const entry = entryFor(file);
  const stamp = statFile(file)?.stamp ?? 0;
  const stored = entry && read(entry, stamp);
  const script = new vm.Script(text, {
    filename: file,
    cachedData: stored ? stored.subarray(HEADER_BYTES) : undefined,
  });
  const runs = stored && !script.cachedDataRejected ? stored.readDoubleLE(16) : 0;
  if (entry && runs < LEARNING_RUNS) process.once("exit", () => write(entry, script, stamp, runs + 1));
  return script.runInThisContext();
}

function entryFor(file: string): string | undefined {
  const { XDG_CACHE_HOME, HOME } = process.env;
  const root = XDG_CACHE_HOME || (HOME && `${HOME}/.cache`);
  if (!root || !path.isAbsolute(root)) return undefined;
  return `${root}/mach/code-v1/${process.version}${file.slice(-200).replaceAll("/", "_")}`;
}

/** V8 checks only the length of the source, and nothing of the data, so both are checked here. */
function read(entry: string, stamp: number): Buffer | undefined {
  try {
    const stored = fs.readFileSync(entry);
    return stored.readDoubleLE(0) === stamp && stored.readDoubleLE(8) === stored.length - HEADER_BYTES
      ? stored
      : undefined;
  } catch {
    return undefined;
  }
}

/** Each installation and each version of Node has entries of its own, which would pile up. */
function dropOld(directory: string): void {
  for (const file of fs.readdirSync(directory).map((name) => path.join(directory, name))) {
    if (Date.now() - (statFile(file)?.modified ?? Infinity) > LIFETIME_MS) fs.rmSync(file, { force: true });
  }
}

function write(entry: string, script: vm.Script, stamp: number, runs: number): void {
  try {
    fs.mkdirSync(path.dirname(entry), { recursive: true, mode: 0o700 });
    fs.accessSync(path.dirname(entry), fs.constants.W_OK);
    if (runs === 1) dropOld(path.dirname(entry));
    const data = script.createCachedData();
    const header = Buffer.alloc(HEADER_BYTES);
    [stamp, data.length, runs].forEach((field, index) => header.writeDoubleLE(field, index * 8));
    writeAtomically(entry, Buffer.concat([header, data]));
  } catch {
    // A read-only home is no reason to fail a build.
  }
}
