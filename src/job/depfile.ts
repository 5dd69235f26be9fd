// The prerequisites in a depfile. It is make's syntax, but compilers differ in what they escape: gcc and clang do
// spaces, `#` and `$`, rustc only spaces, and protoc nothing. Where a word can be read two ways, the disk decides.
import { decodeLeniently } from "../edn/decode.ts";
import type { Files } from "../files/files.ts";

export interface Depfile {
  readonly paths: string[];
  /** rustc lists the variables that the code was compiled with. */
  readonly variables: string[];
  /** False if it has no rule. */
  readonly isUnderstood: boolean;
}

/** A name without escapes holds no more spaces than this. */
const MOST_SPACES = 8;
const WORD = /"[^"]+"(?=\s|$)|(?:\\[^]|\S)+/g;

export function parseDepfile(text: string, exists: (path: string) => boolean): Depfile {
  const paths = new Set<string>();
  const variables = [...text.matchAll(/^# env-dep:([^=\s]+)/gm)].map(([, name]) => name);
  const lines = text
    .replace(/\\\r?\n/g, " ")
    .split(/\r?\n/)
    .filter((line) => !/^\s*(?:#|$)/.test(line));
  let rules = 0;
  for (const line of lines) {
    const colon = line.search(/(?<!\\):(?=\s|$)/);
    const start = colon === -1 ? line.search(/(?<!\\):/) : colon;
    if (start === -1) continue;
    rules++;
    for (const path of pathsIn(line.slice(start + 1).match(WORD) ?? [], exists)) paths.add(path);
  }
  return { paths: [...paths], variables, isUnderstood: rules > 0 };
}

function* pathsIn(words: readonly string[], exists: (path: string) => boolean): Iterable<string> {
  for (let at = 0; at < words.length; at++) {
    const word = words[at];
    const found = [unescaped(word), word.replaceAll("\\ ", " "), word.replace(/^"(.*)"$/, "$1")].find(exists);
    if (found !== undefined) {
      yield found;
      continue;
    }
    let end = at + 2;
    while (end <= Math.min(words.length, at + MOST_SPACES) && !exists(words.slice(at, end).join(" "))) end++;
    if (end <= Math.min(words.length, at + MOST_SPACES)) {
      yield words.slice(at, end).join(" ");
      at = end - 1;
    } else if (word[0] === "#") return;
    else if (word !== "|") yield unescaped(word.replace(/^"(.*)"$/, "$1"));
  }
}

/** Backslashes are doubled only before a space. */
function unescaped(word: string): string {
  return word
    .replace(/((?:\\\\)*)\\([ \t])/g, (_, doubled: string, space) => doubled.slice(doubled.length / 2) + space)
    .replace(/\\([#:])/g, "$1")
    .replaceAll("$$", "$");
}

export interface Prerequisites extends Depfile {
  /** Entries that are in none of the directories, as they are written. */
  readonly missing: string[];
}

/** The entries are relative to one of `directories`. Where several have such a file, each of them counts. */
export function readDepfile(files: Files, depfile: string, directories: readonly string[]): Prerequisites {
  const { disk, root } = files;
  const placesOf = (entry: string): string[] =>
    directories.flatMap((dir) => {
      const written = files.in(dir).fromRoot(entry);
      const { info, stamp } = disk.see(written);
      const canonical = root.canonical(written);
      // `a/../b` is left as it is where `a` is a link.
      return !info ? [] : written.includes("/../") && disk.see(canonical).stamp !== stamp ? [written] : [canonical];
    });
  const text = decodeLeniently(files.fork().read(depfile));
  const parsed = parseDepfile(text, (entry) => !entry.includes("\0") && placesOf(entry).length > 0);
  const places = parsed.paths.map((entry) => (entry.includes("\0") ? [] : placesOf(entry)));
  return {
    ...parsed,
    paths: [...new Set(places.flat())],
    missing: parsed.paths.filter((_, at) => places[at].length === 0),
  };
}
