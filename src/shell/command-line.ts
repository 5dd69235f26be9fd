// Builds a command line from shell text and data, following the shell's quoting so that data stays data anywhere.

/** What has been opened and not yet closed. */
type Opener = "'" | "$'" | '"' | "`" | "(" | "${" | "$((" | "#" | "<<";

interface HereDocument {
  readonly delimiter: string;
  readonly expands: boolean;
}

const MAY_CHANGE_STATE = /['"`\\$#<()}\n]/;
const HERE_DOCUMENT = /<<-?[ \t]*(['"\\]?)([^\s'";&|<>()]+)['"]?/y;
const RESERVED = /^(?:if|then|else|elif|fi|do|done|case|esac|while|until|for|in|time|\w+=.*)$/;

/** Whether the text means the same to the shell with and without quotes. */
export function isInert(text: string): boolean {
  return /^[\w@%+=:./-]+$/.test(text);
}

export function quote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

export class CommandLine {
  text = "";
  private readonly open: Opener[] = [];
  /** Here-documents that were announced; the first is the current one while `<<` is open. */
  private readonly documents: HereDocument[] = [];
  /** The text ends in a `\` or `$` that would act on whatever came next. */
  private dangling = false;
  /** The last characters of `text`, which is a rope that would be costly to look into. */
  private tail = "";

  appendShell(shell: string): void {
    if (shell === "") return;
    if (MAY_CHANGE_STATE.test(shell)) this.scan(this.dangling ? this.tail.slice(-1) + shell : shell);
    else this.dangling = false;
    this.append(shell);
  }

  appendData(data: string): void {
    if (data.includes("\0")) throw new Error("a command cannot hold a zero byte");
    if (this.dangling) {
      const last = this.tail.slice(-1);
      this.text = this.text.slice(0, -1);
      this.append(this.throughBackticks(`\\${last}`));
      this.dangling = false;
    }
    this.append(this.throughBackticks(this.escape(data)));
  }

  private append(text: string): void {
    this.text += text;
    this.tail = (this.tail + text).slice(-80);
  }

  private escape(data: string): string {
    const extendsVariable = /\$\w+$/.test(this.tail);
    const inDoubleQuotes = (): string => data.replace(/[$`"\\]/g, "\\$&");
    switch (this.open.at(-1)) {
      case "'":
        return quote(data).slice(1, -1);
      case "$'":
        return data.replace(/['\\]/g, "\\$&");
      case '"':
        return (extendsVariable ? '""' : "") + inDoubleQuotes();
      case "${":
        return `"${inDoubleQuotes()}"`;
      case "#":
        return data.replaceAll("\n", " ");
      case "$((":
        if (/^-?\d+$/.test(data)) return data;
        throw new Error(`only a whole number can go into $((…)), not ${JSON.stringify(data)}`);
      case "<<": {
        const { delimiter, expands } = this.documents[0];
        if (data.split("\n").some((line) => line.trim() === delimiter))
          throw new Error(`a value would end the here-document ${delimiter}`);
        return expands ? data.replace(/[$`\\]/g, "\\$&") : data;
      }
      default: {
        const startsCommand = /(?:^|[;&|(\n`])\s*$/.test(this.tail);
        return isInert(data) && !extendsVariable && !(startsCommand && RESERVED.test(data)) ? data : quote(data);
      }
    }
  }

  /** The shell takes off one layer of backslashes for each pair of backticks. */
  private throughBackticks(text: string): string {
    for (let depth = this.open.length - 1; depth >= 0; depth--) {
      if (this.open[depth] === "`") text = text.replace(this.open[depth - 1] === '"' ? /[$`"\\]/g : /[$`\\]/g, "\\$&");
    }
    return text;
  }

  private scan(shell: string): void {
    this.dangling = false;
    for (let at = 0; at < shell.length;) at += this.step(shell, at);
  }

  /** Takes in the token at `at` and gives its length. */
  private step(shell: string, at: number): number {
    const char = shell[at];
    const inside = this.open.at(-1);
    const enter = (opener: Opener): number => (this.open.push(opener), opener.length);
    const leave = (length = 1): number => (this.open.pop(), length);
    const before = (): string => this.tail + shell.slice(0, at);

    if (inside === "'") return char === "'" ? leave() : 1;
    if (inside === "#") return char === "\n" ? leave(0) : 1;
    if (inside === "<<") {
      const { delimiter, expands } = this.documents[0];
      if (char === "\n" && before().split("\n").at(-1)?.trim() === delimiter) return (this.documents.shift(), leave(0));
      if (!expands) return 1;
    }
    if (char === "\\" || (char === "$" && inside !== "$'")) this.dangling = at === shell.length - 1;
    if (char === "\\" || shell.startsWith("$$", at)) return 2;
    if (inside === "$'") return char === "'" ? leave() : 1;
    if (char === "`") return inside === "`" ? leave() : enter("`");
    if (shell.startsWith("$((", at)) return enter("$((");
    if (shell.startsWith("$(", at)) return enter("(") + 1;
    if (shell.startsWith("${", at)) return enter("${");
    if (inside === "<<") return 1;
    if (char === '"') return inside === '"' ? leave() : enter('"');
    if (inside === '"') return 1;
    if (inside === "$((") return shell.startsWith("))", at) ? leave(2) : 1;
    if (inside === "${") return char === "}" ? leave() : char === "'" && !this.open.includes('"') ? enter("'") : 1;
    if (shell.startsWith("$'", at)) return enter("$'");
    if (char === "'" || char === "(") return enter(char);
    if (char === ")") return inside === "(" ? leave() : 1;
    if (char === "#") return /(?:^|[\s;&|(])$/.test(before()) ? enter("#") : 1;
    if (char === "\n" && this.documents.length > 0) return enter("<<") - 1;
    return char === "<" ? this.redirection(shell, at) : 1;
  }

  private redirection(shell: string, at: number): number {
    if (shell.startsWith("<<<", at)) return 3;
    HERE_DOCUMENT.lastIndex = at;
    const match = HERE_DOCUMENT.exec(shell);
    if (match) this.documents.push({ delimiter: match[2], expands: match[1] === "" });
    return match?.[0].length ?? 1;
  }
}
