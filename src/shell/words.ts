// Words to a command line. Text written in the Machfile is shell; text from anywhere else is data.
import { CommandLine, type Dialect, isInert } from "./command-line.ts";

/** A plain string was computed; a marked one knows where it came from. */
export type Word = string | Marked;

export type Origin =
  /** A literal in the Machfile. */
  | "written"
  /** A `(str …)`, whose parts each keep their own origin. */
  | "joined"
  /** Written text that was reached through a key, prop, argument or `#ref`. */
  | "named"
  /** From `mach.core/words`: data, also as the first word. */
  | "split"
  /** `mach.core/raw` and `mach.core/quote`. */
  | "raw"
  | "quoted";

export class Marked {
  constructor(
    readonly origin: Origin,
    readonly text: string,
    readonly parts: readonly Word[] = [],
  ) {}

  toString(): string {
    return this.text;
  }
}

export interface KnownPaths {
  exists(text: string): boolean;
  isProduct(text: string): boolean;
}

export function toCommandLine(words: readonly Word[], paths: KnownPaths, dialect: Dialect): string {
  const line = new CommandLine(dialect);
  eachPiece(words, paths, (text, isData) => (isData ? line.appendData(text) : line.appendShell(text)));
  return line.finish();
}

/** Visits the text of a command in order. `within` is the marked words that a piece is part of. */
export function eachPiece(
  words: readonly Word[],
  paths: KnownPaths,
  visit: (text: string, isData: boolean, within: readonly Marked[]) => void,
): void {
  const enter = (word: Word, within: readonly Marked[]): void => {
    if (typeof word === "string") return visit(word, true, within);
    const { origin, text } = word;
    if (origin === "written" || origin === "raw") return visit(text, false, within);
    if (origin === "quoted" || origin === "split" || (origin === "named" && namesFile(text, paths)))
      return visit(text, true, within);
    for (const part of word.parts) enter(part, [...within, word]);
  };
  words.forEach((word, index) => {
    if (index > 0) visit(" ", false, []);
    if (index === 0 && typeof word === "string" && (isInert(word) || !paths.exists(word))) visit(word, false, []);
    else enter(typeof word === "string" && word[0] === "-" && paths.isProduct(word) ? `./${word}` : word, []);
  });
}

function namesFile(text: string, paths: KnownPaths): boolean {
  return text !== "" && !isInert(text) && (paths.exists(text) || paths.isProduct(text));
}
