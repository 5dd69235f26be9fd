// Asks again what an expression once asked through `mach.core`, to see whether the answer has changed.
import type { Look } from "../eval/context.ts";
import { namesIn, pathsUnder } from "../eval/core.ts";
import { FileSet } from "../files/file-set.ts";
import { canonical, childOf } from "../files/paths.ts";
import { readVariable } from "../files/reads.ts";
import type { Stats } from "../files/stat.ts";
import { digestOf, type LookEntry } from "../store/fingerprint.ts";

/** What was found, as pairs of a path and what was learnt of it. */
export type Answer = (readonly [path: string, fact: string])[];

export function answerTo({ kind, args }: Look, stats: Stats): Answer {
  const [subject] = args;
  const present = (paths: readonly string[]): Answer => paths.map((path) => [canonical(path), ""]);
  const timeOf = (path: string): Answer[number] => [canonical(path), String(stats.get(path)?.modified)];
  switch (kind) {
    case "env":
      return [["", JSON.stringify(readVariable(subject) ?? null)]];
    case "kind":
      return [[canonical(subject), String(stats.get(subject)?.kind)]];
    case "time":
    case "content":
      return [timeOf(subject)];
    case "names":
      return present(namesIn(subject).map((name) => childOf(subject, name)));
    case "tree":
      return present(pathsUnder(subject));
    case "glob":
      return present(new FileSet(args, stats).list().files);
    case "newer":
      return new FileSet(args, stats).list().files.map(timeOf);
    default:
      return [];
  }
}

/** A job's own products are left out, or making them would make it stale. */
export function lookEntry(look: Look, stats: Stats, isOwn: (path: string) => boolean): LookEntry {
  const answer = answerTo(look, stats).filter(([path]) => path === "" || !isOwn(path));
  return [look.kind, look.args, digestOf(JSON.stringify(answer))];
}

export function lookOf([kind, args]: LookEntry | readonly [string, readonly string[]]): Look {
  return { kind: kind as Look["kind"], args: Array.isArray(args) && args.length > 0 ? args.map(String) : [""] };
}
