// The programs, scripts and variables that a command line names.
import path from "node:path";
import { scan, type SimpleCommand } from "./scan.ts";

export interface Program {
  /** With a slash in it, a path from `dir`. */
  readonly name: string;
  readonly dir: string;
  /** If the command line sets a PATH for it. */
  readonly searchPath?: string;
}

export interface Mentions {
  readonly programs: Program[];
  readonly variables: Set<string>;
  /** Where its commands run: the directory that it starts in, and each that it changes to. */
  readonly directories: Set<string>;
}

export interface Surroundings {
  valueOf(variable: string): string | undefined;
  isFile(path: string): boolean;
}

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

const KEYWORDS = words("! { } if then else elif fi do done while until esac");
/** What follows these is no command. */
const HEADINGS = words("for case select function [[");

/** The utilities of POSIX.1-2017, and the built-ins of its shell and of bash. They behave alike everywhere. */
const STANDARD =
  words(`: [ admin alias ar asa at awk basename batch bc bg break builtin c99 cal cat cd cflow chgrp chmod
  chown cksum cmp comm command compress continue cp crontab csplit ctags cut cxref date dd declare delta df diff dirname
  du echo ed env eval ex exec exit expand export expr false fc fg file find fold fort77 fuser gencat get getconf getopts
  grep hash head iconv id ipcrm ipcs jobs join kill let lex link ln local locale localedef logger logname lp ls m4 mailx
  make man mesg mkdir mkfifo more mv newgrp nice nl nm nohup od paste patch pathchk pax popd pr printf prs ps pushd pwd
  read readonly renice return rm rmdel rmdir sact sccs sed set sh shift shopt sleep sort split strings strip stty tabs
  tail talk tee test time times touch tput tr trap true tsort tty type ulimit umask unalias uname uncompress unexpand
  unget uniq unlink unset uucp uudecode uuencode uustat uux val vi wait wc what who write xargs yacc zcat . source`);

/** These run the command that follows their own options and settings. */
const WRAPPERS = words("command env exec nice nohup npx time timeout xargs");
const WRAPPERS_OWN = /^(?:-|\w+=|\d+(?:\.\d+)?[smhd]?$|\{\}$)/;

const SHELL = /^(?:sh|bash|dash|zsh)$/;
const INTERPRETER = /^(?:node|python[\d.]*)$/;
/** With one of these, an interpreter is given its code in some other way than as a script. */
const WITHOUT_SCRIPT = /^(?:-[cemp]|--eval|--print)$/;
/** Node loads the file that follows these, and then the script. */
const PRELOADS = /^(?:-r|--require|--import|--loader)$/;

export function mentionsOf(line: string, dir: string, surroundings: Surroundings): Mentions {
  const reader = new Reader(dir, surroundings);
  reader.readLine(line);
  return reader.mentions;
}

class Reader {
  readonly mentions: Mentions;

  constructor(
    dir: string,
    private readonly surroundings: Surroundings,
  ) {
    this.mentions = { programs: [], variables: new Set(), directories: new Set([dir]) };
  }

  readLine(line: string): void {
    const { commands, variables } = scan(line, { variable: this.surroundings.valueOf });
    for (const name of variables) this.mentions.variables.add(name);
    for (const command of commands) this.readCommand(command);
  }

  private readCommand(command: SimpleCommand): void {
    let at = 0;
    let searchPath: string | undefined;
    for (let isWrapped = false; at < command.length; at++) {
      const word = command[at];
      if (word === undefined || HEADINGS.has(word)) return;
      if (word.startsWith("PATH=")) searchPath = word.slice("PATH=".length);
      if (WRAPPERS.has(word)) isWrapped = true;
      else if (!KEYWORDS.has(word) && !(isWrapped ? WRAPPERS_OWN : /^\w+=/).test(word)) break;
    }
    const [name, ...args] = command.slice(at);
    if (!name) return;
    if (!STANDARD.has(name)) this.add(name, searchPath);
    const program = name.slice(name.lastIndexOf("/") + 1);
    if (name === "cd") this.changeDirectory(args.find((arg) => arg?.[0] !== "-"));
    else if (name === "eval") this.readLine(args.join(" "));
    else if (name === "." || name === "source") this.addScript(args.slice(0, 1));
    else if (SHELL.test(program) && args.some((arg) => /^-[a-z]*c$/.test(arg ?? "")))
      this.readLine(args[args.findIndex((arg) => /^-[a-z]*c$/.test(arg ?? "")) + 1] ?? "");
    else if (SHELL.test(program)) this.addScript(args);
    else if (INTERPRETER.test(program)) this.addScript(args, WITHOUT_SCRIPT);
  }

  /** A `cd` may be in a subshell or a branch, so every directory so far remains possible. */
  private changeDirectory(destination: string | undefined): void {
    const { directories } = this.mentions;
    const from = [...directories];
    for (const dir of destination ? new Set([from[0], from[from.length - 1]]) : [])
      directories.add(path.resolve(dir, destination as string));
  }

  /** An option's value looks like a script, so the first argument that names a file is taken. */
  private addScript(args: SimpleCommand, ending?: RegExp): void {
    for (const [index, arg] of args.entries()) {
      if (arg === undefined || ending?.test(arg)) return;
      if (/^[-+]/.test(arg)) continue;
      const exists = (file: string): boolean =>
        [...this.mentions.directories].some((dir) => this.surroundings.isFile(path.resolve(dir, file)));
      // Node also runs `build.js` for `node build`.
      const script = [arg, `${arg}.js`].find(exists);
      if (script !== undefined) this.add(script.includes("/") ? script : `./${script}`);
      if (script !== undefined && !PRELOADS.test(args[index - 1] ?? "")) return;
    }
  }

  private add(name: string, searchPath?: string): void {
    const { programs, directories } = this.mentions;
    const [first] = directories;
    for (const dir of name.includes("/") || searchPath !== undefined ? directories : [first])
      programs.push({ name, dir, searchPath });
  }
}
