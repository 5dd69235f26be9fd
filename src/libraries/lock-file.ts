// `mach.lock.edn`: the SHA-256 of each URL that has been imported.
import fs from "node:fs";
import { decode } from "../edn/decode.ts";
import { Fault } from "../edn/fault.ts";
import { entriesOf, type Form } from "../edn/form.ts";
import { readFirst } from "../edn/reader.ts";
import type { Place } from "../edn/source.ts";
import { writeAtomically } from "../files/atomic.ts";
import type { Root } from "../files/root.ts";
import { statFile } from "../files/stat.ts";

const VERSION = 1;

export function readPins(root: Root, file: string): Map<string, string> {
  if (!statFile(root.locate(file))) return new Map();
  const damaged = (place: Place | undefined): Fault =>
    new Fault(`${file} is damaged`, {
      place,
      hint: "Restore it from version control, or delete it to pin the imports anew.",
    });
  let form: Form | undefined;
  try {
    ({ form } = readFirst(decode(file, fs.readFileSync(root.locate(file)))));
  } catch (error) {
    throw error instanceof Fault ? damaged(error.place) : error;
  }
  const field = (map: Form | undefined, name: string): Form | undefined =>
    map?.kind === "map" ? entriesOf(map).find(([key]) => key.kind === "keyword" && key.value === name)?.[1] : undefined;

  const [version, imports] = [field(form, "version"), field(form, "imports")];
  if (version?.kind === "number" && version.value > VERSION) {
    throw new Fault(`${file} was written by a newer Mach`, { place: version, hint: "Upgrade Mach." });
  }
  if (version?.kind !== "number" || imports?.kind !== "map") throw damaged(form);
  return new Map(
    entriesOf(imports).map(([url, pin]) => {
      const hash = field(pin, "sha256");
      if (url.kind !== "string" || hash?.kind !== "string" || !/^[\da-f]{64}$/.test(hash.value)) throw damaged(url);
      return [url.value, hash.value];
    }),
  );
}

/** Sorted and one to a line, for the sake of diffs. */
export async function writePin(root: Root, file: string, url: string, sha256: string): Promise<void> {
  const { toEDNStringFromSimpleObject: toEdn } = await import("edn-data");
  const pins = [...readPins(root, file).set(url, sha256)].sort(([a], [b]) => (a < b ? -1 : 1));
  const lines = pins.map(([address, hash]) => `${toEdn(address)} ${toEdn({ sha256: hash })}`);
  const comment = ";; Written by mach. Commit it; `mach --refresh` renews it.";
  writeAtomically(root.locate(file), `${comment}\n{:version ${VERSION}\n :imports\n {${lines.join("\n  ")}}}\n`);
}
