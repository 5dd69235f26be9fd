// The functions of `mach.core`, written once for both evaluators. The commands are in `commands.ts`.
import fs from "node:fs";
import { writeAtomically } from "../files/atomic.ts";
import { FileSet } from "../files/file-set.ts";
import { asArgument, canonical, STATE_DIRECTORY } from "../files/paths.ts";
import { readVariable, stopLoggingReads } from "../files/reads.ts";
import { statFile, statLink } from "../files/stat.ts";
import { readDirectory, walkTree } from "../files/walk.ts";
import type { Builtin, Context, Look } from "./context.ts";
import { markAll } from "./marks.ts";
import { asPath, asPaths, asText, showBriefly, str } from "./show.ts";
import { Foreign, isTruthy, keyword, sameKey, Seq, type Value } from "./value.ts";

const NAMESPACE = "mach.core/";

/** Each with the fewest and the most arguments that it takes. */
const DEFINITIONS: Readonly<Record<string, readonly [number, number, Builtin]>> = {
  "modified-since": [2, 2, modifiedSince],
  "modified-since?": [2, 2, (context, time, path) => asTime(time) < lastModified(context, path)],
  "last-modified": [1, 1, lastModified],
  "file-exists?": [1, 1, (context, path) => kindOf(context, path) !== undefined],
  "file?": [1, 1, (context, path) => kindOf(context, path) === "file"],
  "dir?": [1, 1, (context, path) => kindOf(context, path) === "directory"],
  files: [0, 1, (context, directory = ".") => listOrNil(namesIn(seen(context, "names", directory)))],
  "file-seq": [1, 1, (context, directory) => new Seq(pathsUnder(seen(context, "tree", directory)))],
  glob: [1, Infinity, (context, ...patterns) => listed(context, "glob", patterns).map(asArgument)],
  "has-suffix": [1, 1, (_, suffix) => (text: string) => String(text).endsWith(str(suffix))],
  mkdir: [1, 1, mkdir],
  slurp: [1, 3, (context, path) => slurp(seen(context, "content", path))],
  spit: [2, 4, spit],
  env: [1, 2, (context, name, fallback = null) => readVariable(seen(context, "env", asText(name))) ?? fallback],
  raw: [1, 1, (_, value) => markAll("raw", value)],
  quote: [1, 1, (_, value) => markAll("quoted", value)],
};

export const CORE: ReadonlyMap<string, Builtin> = new Map(
  Object.entries(DEFINITIONS).map(([name, [fewest, most, run]]) => {
    const checked: Builtin = (context, ...args) => {
      if (args.length >= fewest && args.length <= most) return run(context, ...args);
      const wanted = fewest === most ? fewest : most === Infinity ? `at least ${fewest}` : `${fewest} to ${most}`;
      throw new Error(
        `${NAMESPACE}${name} takes ${wanted} argument${String(wanted).endsWith("1") ? "" : "s"}, not ${args.length}`,
      );
    };
    return [NAMESPACE + name, checked];
  }),
);

export const UNQUALIFIED: readonly string[] = ["slurp", "spit"];

export function coreFunction(name: string): Builtin | undefined {
  return CORE.get(name) ?? (UNQUALIFIED.includes(name) ? CORE.get(NAMESPACE + name) : undefined);
}

export function namesIn(directory: string): string[] {
  const names = readDirectory(directory).map(({ name }) => name);
  return names
    .filter((name) => name !== STATE_DIRECTORY)
    .sort()
    .map(asArgument);
}

export function pathsUnder(directory: string): string[] {
  if (!statLink(directory)) return [];
  return [directory, ...walkTree(directory.replace(/(.)\/+$/, "$1")).map(({ path }) => path)].map(asArgument);
}

function note({ actor, evidence }: Context, look: Look): void {
  actor.saw(look);
  evidence?.looks.push(look);
}

function seen(context: Context, kind: Look["kind"], value: Value): string {
  const subject = asPath(value);
  note(context, { kind, args: [subject] });
  return subject;
}

function listed(context: Context, kind: Look["kind"], patterns: Value): string[] {
  const args = asPaths(patterns);
  note(context, { kind, args });
  return new FileSet(args, context.stats).list().files;
}

function listOrNil(items: readonly string[]): Value {
  return items.length > 0 ? new Seq(items) : null;
}

function kindOf(context: Context, path: Value): string | undefined {
  return path === null ? undefined : context.stats.get(seen(context, "kind", path))?.kind;
}

function lastModified(context: Context, path: Value): number {
  if (path === null) return 0;
  const file = seen(context, "time", path);
  const isSpoiled = context.actor.spoiled.includes(canonical(file)) || context.session.isUnfinished(canonical(file));
  return isSpoiled ? 0 : Math.round(context.stats.get(file)?.modified ?? 0);
}

function asTime(value: Value): number {
  if (typeof value !== "number") throw new Error(`expected a time in milliseconds, but got ${showBriefly(value)}`);
  return value;
}

function modifiedSince(context: Context, anchor: Value, sources: Value): Value {
  const since = context.actor.startsOver ? -Infinity : newestUnder(context, anchor);
  const isNewer = (file: string): boolean => (context.stats.get(file)?.modified ?? -Infinity) > since;
  return listOrNil(listed(context, "newer", sources).filter(isNewer).map(asArgument));
}

/** With several anchors, one that is missing makes all the sources new. */
function newestUnder({ session, stats }: Context, anchor: Value): number {
  const anchors = new FileSet(asPaths(anchor), stats);
  const { files, missing } = anchors.list();
  if (missing.length > 0 || anchors.included.some(({ base }) => session.isUnfinished(base))) return -Infinity;
  return files.reduce((newest, file) => Math.max(newest, stats.get(file)?.modified ?? newest), -Infinity);
}

function slurp(file: string): string {
  if (statFile(file)?.kind !== "file" || file.startsWith("/proc/") || file.startsWith("/sys/")) stopLoggingReads();
  return fs.readFileSync(file, "utf8").replace(/^\ufeff/, "");
}

function mkdir({ session }: Context, path: Value): null {
  fs.mkdirSync(asPath(path), { recursive: true });
  session.disturbed(false);
  return null;
}

function spit(
  { session, actor }: Context,
  path: Value,
  content: Value,
  option: Value = null,
  setting: Value = null,
): null {
  const file = asPath(path);
  const data = bytesOf(content) ?? str(content);
  if (sameKey(option, keyword("append")) && isTruthy(setting)) fs.appendFileSync(file, data);
  else if (statLink(file)?.isFile() === false) fs.writeFileSync(file, data);
  else writeAtomically(file, data);
  actor.wrote(canonical(file));
  session.disturbed(false);
  return null;
}

export function bytesOf(value: Value): Uint8Array | undefined {
  return value instanceof Foreign && value.native instanceof Uint8Array ? value.native : undefined;
}
