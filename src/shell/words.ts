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
  const append = (word: Word): void => {
    if (typeof word === "string") return line.appendData(word);
    if (word.origin === "written" || word.origin === "raw") return line.appendShell(word.text);
    if (word.origin === "quoted" || (word.origin === "named" && namesFile(word.text, paths)))
      return line.appendData(word.text);
    word.parts.forEach(append);
  };
  words.forEach((word, index) => {
    if (index > 0) line.appendShell(" ");
    if (index === 0 && typeof word === "string" && (isInert(word) || !paths.exists(word))) line.appendShell(word);
    else append(typeof word === "string" && word[0] === "-" && paths.isProduct(word) ? `./${word}` : word);
  });
  return line.finish();
}

function namesFile(text: string, paths: KnownPaths): boolean {
  return text !== "" && !isInert(text) && (paths.exists(text) || paths.isProduct(text));
}
