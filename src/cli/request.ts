// The words of the command line, as a request.
import { Fault } from "../edn/fault.ts";
import { didYouMean } from "../edn/suggest.ts";
import { type Flag, FLAGS } from "./flags.ts";

const MODES = ["help", "version", "completions", "init", "list", "check", "graph", "eval", "repl", "watch"] as const;
const FORMATS: Partial<Record<Mode, readonly string[]>> = { list: ["json", "edn"], graph: ["dot", "mermaid", "svg"] };
const SEE_HELP = "mach --help shows the flags.";

export type Mode = (typeof MODES)[number] | "build";

export interface Request {
  readonly mode: Mode;
  readonly goals: readonly string[];
  readonly values: Readonly<Record<string, string>>;
  readonly args: readonly string[];
  readonly jobs: number | undefined;
  has(flag: string): boolean;
  /** The last value that was given for a flag. */
  value(flag: string): string | undefined;
  all(flag: string): readonly string[];
}

export function parseRequest(argv: readonly string[]): Request {
  const { flags, words, args } = argv.some((word) => word[0] === "-")
    ? parseFlags(argv)
    : { flags: new Map<string, string[]>(), words: argv, args: [] };
  const value = (flag: string): string | undefined => flags.get(flag)?.at(-1);
  const assignments = words.map((word) => /^([^=\s/]+)=([^]*)$/.exec(word));
  const goals = words.filter((_, index) => !assignments[index]);
  const mode = modeOf(flags, goals);
  const format = value("format");
  if (format !== undefined && !FORMATS[mode]?.includes(format)) {
    throw new Fault(FORMATS[mode] ? `--${mode} has no format ${format}` : "--format goes with --list or --graph", {
      hint: FORMATS[mode] && `Its formats are ${FORMATS[mode].join(", ")}.`,
    });
  }
  return {
    mode,
    goals,
    values: Object.fromEntries(assignments.flatMap((match) => (match ? [[match[1], match[2]]] : []))),
    args,
    jobs: jobsFrom(value("jobs")),
    has: (flag) => flags.has(flag),
    value,
    all: (flag) => flags.get(flag) ?? [],
  };
}

function modeOf(flags: ReadonlyMap<string, unknown>, goals: readonly string[]): Mode {
  if (flags.has("watched")) return "build";
  const [mode = "build", other] = MODES.filter((name) => flags.has(name));
  if (mode === "help" || mode === "version") return mode;
  if (other) throw new Fault(`--${mode} and --${other} do not go together`);
  if (goals.length > 0 && !["build", "watch", "graph", "check"].includes(mode))
    throw new Fault(`--${mode} takes no target, but ${goals[0]} was given`);
  return mode;
}

function jobsFrom(text: string | undefined): number | undefined {
  if (text === "") return process.getBuiltinModule("node:os").availableParallelism();
  if (text === undefined || /^0*[1-9]\d*$/.test(text)) return text === undefined ? undefined : Number(text);
  throw new Fault(`-j takes a whole number above 0, not ${text}`);
}

function parseFlags(argv: readonly string[]): { flags: Map<string, string[]>; words: string[]; args: string[] } {
  const parser = require("yargs-parser") as { default: typeof import("yargs-parser") };
  const valued = FLAGS.filter((flag) => flag.value).map(({ name }) => name);
  const parsed = parser.default(spelledOut(argv), {
    string: valued,
    narg: Object.fromEntries(FLAGS.map(({ name, value }) => [name, value ? 1 : 0])),
    configuration: {
      "boolean-negation": false,
      "camel-case-expansion": false,
      "nargs-eats-options": true,
      "parse-numbers": false,
      "parse-positional-numbers": false,
      "populate--": true,
    },
  });
  const given = FLAGS.filter(({ name }) => name in parsed).map(({ name }): [string, string[]] => [
    name,
    [parsed[name]].flat().map(String),
  ]);
  return { flags: new Map(given), words: parsed._.map(String), args: parsed["--"]?.map(String) ?? [] };
}

/** Make's spellings, which the parser does not know, as `--name value`: `-kj4`, `-Cdir`, and `-j` with no number. */
function spelledOut(argv: readonly string[]): string[] {
  const rest = [...argv];
  const words: string[] = [];
  const take = (flag: Flag | undefined, written: string, attached: string | undefined): void => {
    if (!flag)
      throw new Fault(`unknown flag ${written}`, {
        hint:
          didYouMean(
            written,
            FLAGS.filter(({ group }) => group).map(({ name }) => `--${name}`),
          ) ?? SEE_HELP,
      });
    if (!flag.value && attached !== undefined) throw new Fault(`${written} takes no value`);
    const value = !flag.value
      ? []
      : attached !== undefined
        ? [attached]
        : flag.name === "jobs" && !/^\d+$/.test(rest[0] ?? "")
          ? [""]
          : rest.splice(0, 1);
    if (flag.value && value.length === 0) throw new Fault(`${written} needs a value: ${written} ${flag.value}`);
    words.push(`--${flag.name}`, ...value);
  };
  while (rest.length > 0 && rest[0] !== "--") {
    const word = rest.shift() as string;
    const long = /^--([^=]*)(?:=([^]*))?$/.exec(word);
    if (long)
      take(
        FLAGS.find(({ name }) => name === long[1]),
        `--${long[1]}`,
        long[2],
      );
    else if (!/^-./.test(word)) words.push(word);
    else {
      const flag = FLAGS.find(({ letter }) => letter === word[1]);
      if (flag && !flag.value && word.length > 2) rest.unshift(`-${word.slice(2)}`);
      take(flag, word.slice(0, 2), (flag?.value && word.slice(2).replace(/^=/, "")) || undefined);
    }
  }
  return [...words, ...rest];
}
