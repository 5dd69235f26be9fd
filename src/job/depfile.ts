// The prerequisites in a depfile: make syntax, as `cc -MMD` writes it.
import fs from "node:fs";
import type { Files } from "../files/files.ts";

/** The paths in the depfile are relative to the directory of `files`. */
export function prerequisitesIn(files: Files, depfile: string): string[] {
  const isSameFile = (a: string, b: string): boolean => files.disk.see(a).stamp === files.disk.see(b).stamp;
  return parseDepfile(fs.readFileSync(files.root.locate(depfile), "utf8")).map((text) => {
    const [written, canonical] = [files.fromRoot(text), files.canonical(text)];
    // `a/../b` is left as it is where `a` is a link.
    return written.includes("/../") && !isSameFile(written, canonical) ? written : canonical;
  });
}

export function parseDepfile(text: string): string[] {
  const prerequisites = new Set<string>();
  for (const line of text
    .replace(/^\ufeff/, "")
    .replace(/\\\r?\n/g, " ")
    .split(/\r?\n/)) {
    const rule = line.replace(/(?<!\\)#.*/, "");
    const colon = rule.search(/(?<!\\):(?=\s|$)/);
    const start = colon === -1 ? rule.search(/(?<!\\):/) : colon;
    if (start === -1) continue;
    for (const [word] of rule.slice(start + 1).matchAll(/(?:\\[^]|\S)+/g)) {
      if (word !== "|") prerequisites.add(word.replace(/\\([ \t#:])/g, "$1").replaceAll("$$", "$"));
    }
  }
  return [...prerequisites];
}
