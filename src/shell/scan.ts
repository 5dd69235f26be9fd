// Splits shell text into simple commands, and finds the variables that it expands. It need not be a whole parser:
// it only tells Mach what to keep an eye on, and never decides what runs.

/** A word is undefined where its value takes more than variables to know. */
export type SimpleCommand = readonly (string | undefined)[];

export interface Scanned {
  /** In the order in which they end. Redirections are left out. */
  readonly commands: SimpleCommand[];
  readonly variables: Set<string>;
}

const PLAIN = /[^\s;&|()<>'"\\$`]+/y;
const REDIRECTION = /(?:<<<|<<-?|[<>]&|>>|>\||<>|[<>])[ \t]*/y;
const NAME = /[A-Za-z_]\w*/y;
const DEEPEST = 100;

export function scan(text: string, valueOf: (variable: string) => string | undefined): Scanned {
  const found: Scanned = { commands: [], variables: new Set() };
  new Scanner(text, valueOf, found).commands();
  return found;
}

class Scanner {
  private at = 0;
  private depth = 0;
  private documents: { readonly delimiter: string; readonly expands: boolean }[] = [];

  constructor(
    private readonly text: string,
    private readonly valueOf: (variable: string) => string | undefined,
    private readonly found: Scanned,
  ) {}

  /** Reads up to and including `closer`, or to the end. */
  commands(closer?: string): void {
    const { text } = this;
    let words: (string | undefined)[] = [];
    /** How many `case`s are open, in which a `)` ends a pattern. */
    let cases = 0;
    const finish = (): void => {
      if (words[0] === "esac") cases--;
      if (words.length > 0) this.found.commands.push(words);
      words = [];
    };
    while (this.at < text.length) {
      const char = text[this.at];
      if (char === ")" && cases > 0 && words[0] !== "esac") {
        this.at++;
        words = [];
      } else if (char === closer) {
        this.at++;
        break;
      } else if (char === "#") this.at = this.endOfLine();
      else if (char === "<" || char === ">") this.redirection(words);
      else if (text.startsWith("\\\n", this.at)) this.at += 2;
      else if (/[;&|()\n]/.test(char)) {
        this.at++;
        finish();
        if (char === "(") this.nested(")");
        if (char === "\n") this.hereDocuments();
      } else if (/\s/.test(char)) this.at++;
      else {
        for (const word of this.word(closer)) words.push(word);
        if (words.at(-1) === "in" && words.slice(-3, -1).includes("case")) cases++;
      }
    }
    finish();
  }

  private nested(closer: string): void {
    if (++this.depth <= DEEPEST) this.commands(closer);
    this.depth--;
  }

  /** An unquoted variable may give several words, or none. */
  private word(closer?: string): (string | undefined)[] {
    const { text } = this;
    const words = [""];
    let isKnown = true;
    let isQuoted = false;
    for (let char; (char = text[this.at]) !== undefined && char !== closer && !/[\s;&|()<>]/.test(char);) {
      const splits = (char === "$" || char === "`") && !/^\w+=/.test(words[0]);
      isQuoted ||= char === "'" || char === '"';
      const part = this.part();
      isKnown &&= part !== undefined;
      const [first, ...more] = splits ? (part ?? "").split(/\s+/) : [part ?? ""];
      words[words.length - 1] += first;
      words.push(...more);
    }
    // An assignment stays recognisable, whatever its value.
    if (!isKnown) return [/^\w+=/.exec(words[0])?.[0]];
    return words.filter((word) => word !== "" || isQuoted);
  }

  private part(): string | undefined {
    const { text } = this;
    const char = text[this.at];
    if (char === "$" || char === "`") return this.expansion();
    if (char === '"') return this.expanding(++this.at, '"');
    if (char === "\\") return text.slice(this.at + 1, (this.at += 2)).replace("\n", "");
    if (char !== "'") return this.match(PLAIN) ?? text[this.at++];
    const start = this.at + 1;
    const end = text.indexOf("'", start);
    this.at = end === -1 ? text.length : end + 1;
    return text.slice(start, this.at - 1);
  }

  /** Text in which only expansions and backslashes mean anything. It ends at `closer`, or else at `end`. */
  private expanding(start: number, closer?: string, end = this.text.length): string | undefined {
    const { text } = this;
    let value: string | undefined = "";
    for (this.at = start; this.at < end && text[this.at] !== closer;) {
      const char = text[this.at];
      const part =
        char === "$" || char === "`" ? this.expansion() : char === "\\" ? text[(this.at += 2) - 1] : text[this.at++];
      value = value === undefined || part === undefined ? undefined : value + part;
    }
    if (closer) this.at++;
    return value;
  }

  private expansion(): string | undefined {
    const { text, found } = this;
    const opener = /^(?:`|\$\(\(|\$[({]?)/.exec(text.slice(this.at, this.at + 3))?.[0] as string;
    this.at += opener.length;
    if (opener === "`" || opener === "$(") {
      this.nested(opener === "`" ? "`" : ")");
      return undefined;
    }
    if (opener === "$((") {
      const end = text.indexOf("))", this.at);
      const expression = text.slice(this.at, (this.at = end === -1 ? text.length : end + 2));
      for (const [name] of expression.matchAll(/\b[A-Za-z_]\w*/g)) found.variables.add(name);
      return undefined;
    }
    const isLength = opener === "${" && this.match(/[#!]/y) !== undefined;
    const name = this.match(NAME);
    if (name !== undefined) found.variables.add(name);
    const value = name === undefined ? undefined : this.valueOf(name);
    if (opener === "$") return name === undefined ? undefined : (value ?? "");
    const rest = ++this.depth <= DEEPEST ? this.expanding(this.at, "}") : undefined;
    this.depth--;
    if (name === undefined || isLength) return undefined;
    if (rest === "") return value ?? "";
    return rest?.startsWith(":-") ? value || rest.slice(2) : rest?.[0] === "-" ? (value ?? rest.slice(1)) : undefined;
  }

  private redirection(words: (string | undefined)[]): void {
    // The number of a descriptor is no argument.
    if (/\d/.test(this.text[this.at - 1] ?? "") && /^\d+$/.test(words.at(-1) ?? "")) words.pop();
    const operator = (this.match(REDIRECTION) as string).trim();
    const start = this.at;
    const [delimiter = ""] = this.word();
    if (operator === "<<" || operator === "<<-")
      this.documents.push({ delimiter, expands: !/['"\\]/.test(this.text.slice(start, this.at)) });
  }

  private hereDocuments(): void {
    for (const { delimiter, expands } of this.documents.splice(0)) {
      while (this.at < this.text.length) {
        const end = this.endOfLine();
        const isLast = this.text.slice(this.at, end).trim() === delimiter;
        if (expands && !isLast) this.expanding(this.at, undefined, end);
        this.at = Math.max(this.at, end) + 1;
        if (isLast) break;
      }
    }
  }

  private endOfLine(): number {
    const end = this.text.indexOf("\n", this.at);
    return end === -1 ? this.text.length : end;
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const matched = pattern.exec(this.text)?.[0];
    this.at += matched?.length ?? 0;
    return matched;
  }
}
