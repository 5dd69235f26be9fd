// The half of the scanner that reads the parts of a word: quotes, escapes, expansions and gaps.
import { GAP, type Gap, type Lead, type Setting } from "./gaps.ts";

export interface ScanOptions {
  /** Gives the value of a variable. */
  readonly variable?: (name: string) => string | undefined;
  /** The data for the gaps, in order. */
  readonly data?: readonly string[];
  /** The shell is known to have bash's syntax. */
  readonly isBash?: boolean;
}

/** Undefined where it takes more than variables to know. */
export type Known = string | undefined;

const NAME = /[A-Za-z_]\w*/y;
const OPERATOR = /:?[-=?+]|##?|%%?|\/[/#%]?|\^\^?|,,?|:/y;
const UP_TO_BACKTICK = /[^`\\]*(?:\\[^]?[^`\\]*)*/y;
/** It makes no difference whether a shell takes these for quotes. */
const IDLE_QUOTES = /\$?'(?:[^\0'"`$()\]}\\]|\\\w)*'/y;
const UNFINISHED_ESCAPE = /\\(?:[0-7]{1,2}|[xuU]\{?[\da-fA-F]*|c)(?=\0)/y;
/** The characters on both sides of a line continuation that cuts an operator in two. */
const CUT_OPERATOR = /^(?:\$[^]|[<>][<&(-]|[(=?*+@!]\(|\)\)|;[;&])/;
const DEEPEST = 200;
/** It has every key, so that all settings have one shape and are quick to copy. */
const OUTERMOST: Setting = {
  quoting: "none",
  role: undefined,
  word: undefined,
  document: undefined,
  backticks: [],
  isInQuotes: false,
  isSubstituted: false,
  isInOperand: false,
  isFragile: false,
};

export abstract class PartScanner {
  readonly variables = new Set<string>();
  readonly gaps: Gap[] = [];
  protected readonly carried = new Map<string, Known>();
  protected at = 0;
  protected setting = OUTERMOST;
  protected doubt: string | undefined;
  /** All that follows is fragile. */
  protected isWary = false;
  private lead: { readonly kind: Lead; at: number } | undefined;
  private depth = 0;

  constructor(
    protected text: string,
    protected readonly options: ScanOptions,
  ) {}

  /** Reads the commands of a substitution, up to and including a `)` or else to the end. */
  protected abstract substituted(hasParenthesis: boolean): void;

  /** Reads something nested, in a setting of its own. */
  protected within<T>(changes: Partial<Setting>, read: () => T): T | undefined {
    if (this.depth >= DEEPEST) {
      this.doubt ??= "such deep nesting";
      while (this.at < this.text.length) this.literal();
      return undefined;
    }
    const { setting } = this;
    this.setting = { ...setting, ...changes };
    this.depth++;
    const result = read();
    this.depth--;
    this.setting = setting;
    return result;
  }

  /** Reads text that the shell cuts out before it looks inside. */
  protected apart(inner: string, read: () => void): void {
    const { text, at } = this;
    [this.text, this.at, this.lead] = [inner, 0, undefined];
    read();
    [this.text, this.at, this.lead] = [text, at, undefined];
  }

  /** One character that has no meaning, or a gap. */
  protected literal(): string {
    const { setting, gaps, lead } = this;
    const char = this.text[this.at++];
    if (char !== GAP) return char;
    const gap: Gap = {
      value: this.options.data?.[gaps.length] ?? "",
      setting: this.isWary ? { ...setting, isFragile: true } : setting,
      role: setting.role,
      lead: lead?.at === this.at - 1 ? lead.kind : undefined,
      offset: setting.word?.filled.length ?? 0,
      precedesEscape: setting.quoting === "dollar" && (this.options.isBash || this.peek(/[^'\\]*\\/y) !== undefined),
      doubt: this.doubt,
    };
    gaps.push(gap);
    setting.word?.gaps.push(gap);
    setting.document?.values.push(gap.value);
    return gap.value;
  }

  /** A part where quotes count. */
  protected part(): Known {
    const char = this.text[this.at];
    if (char === "'") return this.singleQuotes();
    if (char === "$" && this.text[this.at + 1] === "'") return this.dollarQuotes();
    if (char !== '"') return this.expandingPart();
    this.at++;
    return this.within({ quoting: "double", isInQuotes: true }, () => this.upTo('"', () => this.expandingPart()));
  }

  /** A part where only expansions and backslashes count. */
  protected expandingPart(): Known {
    const char = this.text[this.at];
    if (char === "$") return this.expansion();
    if (char === "`") return this.backticks();
    return char === "\\" ? this.escape() : this.literal();
  }

  protected escape(): string {
    const { text, at, lead } = this;
    if (this.match(/(?:\\\n)+/y)) {
      if (lead?.at === at) lead.at = this.at;
      if (CUT_OPERATOR.test(text[at - 1] + text[this.at])) this.doubt ??= "a line break inside an operator";
      return "";
    }
    this.at++;
    // Version 0.1.0 set data apart from `\$name` too, and its records hold the text.
    const name = this.peek(/\$\w+(?=\0)/y);
    if (name !== undefined && (!this.setting.document || this.doubt))
      this.lead = { kind: "name", at: this.at + name.length };
    if (text[this.at] !== GAP) return text[this.at++] ?? "";
    this.leads("\\");
    return "";
  }

  /** From just inside its brackets to just after them. */
  protected arithmetic(closer: "))" | "]", role: "number" | "subscript" = "number"): undefined {
    const opener = closer === "]" ? "[" : "(";
    this.within({ role, isInQuotes: true, isFragile: true }, () => {
      for (let depth = 0, char; (char = this.text[this.at]) !== undefined && (char !== closer[0] || depth > 0);) {
        depth += char === opener ? 1 : char === closer[0] ? -1 : 0;
        if (this.match(IDLE_QUOTES)) continue;
        if (char === "'") this.doubt ??= "single quotes in arithmetic";
        const name = this.match(NAME);
        if (name === undefined) this.part();
        else this.variables.add(name);
      }
    });
    this.close(closer);
    return undefined;
  }

  protected substitution(changes: Partial<Setting>, hasParenthesis: boolean): undefined {
    const isFragile = this.setting.isFragile || this.setting.document !== undefined;
    this.within(
      {
        quoting: "none",
        role: undefined,
        word: undefined,
        isInQuotes: false,
        isInOperand: false,
        isFragile,
        ...changes,
      },
      () => this.substituted(hasParenthesis),
    );
    return undefined;
  }

  protected close(closer: string): void {
    if (this.text.startsWith(closer, this.at)) this.at += closer.length;
    else this.doubt ??= `a missing ${closer}`;
  }

  protected peek(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    return pattern.exec(this.text)?.[0];
  }

  protected match(pattern: RegExp): string | undefined {
    const matched = this.peek(pattern);
    this.at += matched?.length ?? 0;
    return matched;
  }

  private leads(kind: Lead): void {
    this.lead = { kind, at: this.at };
  }

  private upTo(closer: string, readPart: () => Known): Known {
    let value: Known = "";
    while (this.at < this.text.length && this.text[this.at] !== closer) {
      const part = readPart();
      value = value === undefined || part === undefined ? undefined : value + part;
    }
    this.close(closer);
    return value;
  }

  private singleQuotes(): Known {
    this.at++;
    return this.within({ quoting: "single" }, () => this.upTo("'", () => this.literal()));
  }

  private dollarQuotes(): Known {
    this.at += 2;
    const readPart = (): Known => {
      if (this.text[this.at] !== "\\") return this.literal();
      // To dash, that quote is the closing one.
      if (this.text[this.at + 1] === "'" && !this.options.isBash) this.doubt ??= "\\' inside $'…'";
      if (this.match(UNFINISHED_ESCAPE)) this.leads("name");
      else if (this.text[++this.at] === GAP) this.leads("\\");
      else this.at++;
      return undefined;
    };
    return this.within({ quoting: "dollar" }, () => this.upTo("'", readPart));
  }

  private expansion(): Known {
    const opener = this.match(/\$(?:\(\(|[({[])?/y);
    if (opener === "$(") return this.substitution({ isSubstituted: true }, true);
    if (opener === "${")
      return this.within({ quoting: "parameter", isInOperand: this.setting.isInQuotes }, () => this.parameter());
    if (opener === "$((") return this.arithmetic("))");
    if (opener === "$[") {
      if (!this.options.isBash) this.doubt ??= "$[";
      return this.arithmetic("]");
    }
    const name = this.match(NAME);
    if (name === undefined && this.match(/[$#?!@*-]/y)) return undefined;
    const isBare = name === undefined && this.match(/\d\w*/y) === undefined;
    // Bash drops the quotes inside "${…}" before it expands what is left.
    const quotes = this.setting.isInOperand ? (this.peek(/"+(?=\0)/y) ?? "") : "";
    if (isBare && quotes) this.doubt ??= 'a $ inside "${…}"';
    this.lead = { kind: isBare && this.text[this.at] === GAP ? "$" : "name", at: this.at + quotes.length };
    return name === undefined ? undefined : (this.valueOf(name) ?? "");
  }

  private valueOf(name: string): Known {
    if (this.carried.has(name)) return this.carried.get(name);
    this.variables.add(name);
    return this.options.variable?.(name);
  }

  /** From just inside `${` to just after `}`. */
  private parameter(): Known {
    const isIndirect = this.match(/[#!](?=[\w\0@*])/y) !== undefined;
    const name = this.match(NAME);
    const value = name === undefined ? undefined : this.valueOf(name);
    if (name === undefined) this.match(/\d+|[$#?!@*-]/y);
    const isElement = this.match(/\[/y) !== undefined;
    if (isElement) this.arithmetic("]", "subscript");
    const operator = this.match(OPERATOR) ?? "";
    if (operator === "" && !this.peek(/[}@*\0]/y)) this.doubt ??= "an unknown kind of ${…}";

    const changes: Partial<Setting> =
      operator === "" || operator === ":"
        ? { role: operator ? "number" : "name" }
        : // What is cut off is no part of the value.
          /^[#%]/.test(operator)
          ? { role: undefined, word: undefined }
          : {};
    const rest = this.within(changes, () => this.upTo("}", () => this.operand(/^[#%/^,]/.test(operator))));
    if (name === undefined || isIndirect || isElement || rest === undefined) return undefined;
    if (operator === "") return rest === "" ? (value ?? "") : undefined;
    return operator === ":-" ? value || rest : operator === "-" ? (value ?? rest) : undefined;
  }

  /** In a `${…}` that is itself quoted, single quotes count in a pattern. Elsewhere shells differ about them. */
  private operand(isPattern: boolean): Known {
    if (!this.setting.isInQuotes || !this.peek(/\$?'/y)) return this.part();
    const idle = this.match(IDLE_QUOTES);
    if (idle !== undefined) return idle;
    if (isPattern && this.text[this.at] === "'") return this.singleQuotes();
    const aroundGaps = this.peek(/'[^'"`$}\\]*'/y);
    if (aroundGaps === undefined) this.doubt ??= 'a single quote inside "${…}"';
    this.within({ isFragile: true }, () => {
      for (let count = aroundGaps?.length ?? 1; count > 0; count--) this.literal();
    });
    return undefined;
  }

  /** The shell finds the closing backtick, takes off one layer of backslashes, and only then reads the commands. */
  private backticks(): undefined {
    const { quoting, isInQuotes, isInOperand, role, document, backticks } = this.setting;
    const isQuoted = quoting === "double" && !isInOperand && !role && !document;
    this.at++;
    const written = this.match(UP_TO_BACKTICK) as string;
    const inner = written.replace(/\\([^])/g, (escape, char: string) => {
      const isUnclear = char === '"' ? isInQuotes && !isQuoted : char === "\n" ? /#|<</.test(written) : char === GAP;
      if (isUnclear) this.doubt ??= "a backslash inside backticks";
      return char === "\n" ? "" : "$`\\".includes(char) || (char === '"' && isQuoted) ? char : escape;
    });
    this.apart(inner, () => this.substitution({ backticks: [isQuoted, ...backticks] }, false));
    this.close("`");
    return undefined;
  }
}
