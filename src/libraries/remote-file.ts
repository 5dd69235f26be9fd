// A file from a URL: fetched once, pinned by its hash, and kept in `.mach/imports`.
import fs from "node:fs";
import path from "node:path";
import { MAX_SOURCE_BYTES } from "../edn/decode.ts";
import { Fault, messageOf } from "../edn/fault.ts";
import { writeAtomically } from "../files/atomic.ts";
import { hashOf } from "../files/hash.ts";
import { STATE_DIRECTORY } from "../files/paths.ts";
import type { Root } from "../files/root.ts";
import { makeStateDirectory } from "../files/state-directory.ts";
import { readPins, writePin } from "./lock-file.ts";
import { fetchesAgain, type Network, withoutCredentials } from "./network.ts";

const PATIENCE_SECONDS = 15;

/** `parse` throws for content that must not be kept. It never sees content that contradicts a pin. */
export async function loadRemoteFile<T>(
  root: Root,
  url: string,
  lockFile: string,
  network: Network,
  parse: (bytes: Buffer) => T,
): Promise<T> {
  const name = withoutCredentials(url);
  const pin = readPins(root, lockFile).get(name);
  const kept = pin === undefined || fetchesAgain(network) ? undefined : readKept(root, pin);
  if (kept) return parse(kept);
  if (network.offline) throw new Fault(`${name} has not been fetched yet, and --offline forbids it`);

  network.notify(`Fetching ${name}`);
  const bytes = await download(url).catch((error) =>
    Promise.reject(new Fault(`cannot fetch ${name}: ${messageOf(error)}`, { cause: error })),
  );
  const hash = hashOf(bytes);
  if (pin !== undefined && pin !== hash && !network.refresh) {
    throw new Fault(`${name} has changed since it was pinned in ${lockFile}`, {
      hint: "If you trust the new content, run mach --refresh.",
    });
  }
  const parsed = parse(bytes);
  writeAtomically(path.join(makeStateDirectory(root, "imports"), hash), bytes);
  if (pin !== hash) await writePin(root, lockFile, name, hash);
  return parsed;
}

function readKept(root: Root, hash: string): Buffer | undefined {
  try {
    const bytes = fs.readFileSync(path.join(root.path, STATE_DIRECTORY, "imports", hash));
    return hashOf(bytes) === hash ? bytes : undefined;
  } catch {
    return undefined;
  }
}

async function download(url: string): Promise<Buffer> {
  const { readBytes, request } = await import("./http.ts");
  const response = await request(url, { patience: PATIENCE_SECONDS });
  if (response.status !== 200) {
    await response.read();
    throw new Error(`the server answered ${response.statusLine}`);
  }
  const bytes = await readBytes(response, MAX_SOURCE_BYTES);
  if (/^\s*</.test(bytes.toString("utf8", 0, 200)))
    throw new Error("it is an HTML page, not EDN; use the address of the raw file");
  return bytes;
}
