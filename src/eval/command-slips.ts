// Commands that are valid, but likely not what their author meant.
import { Fault } from "../edn/fault.ts";
import type { StringForm } from "../edn/form.ts";
import { abbreviate } from "../edn/print.ts";
import type { Place } from "../edn/source.ts";
import { CommandLine, type Dialect } from "../shell/command-line.ts";
import { eachPiece, type KnownPaths, Marked, type Word } from "../shell/words.ts";
import { reachable } from "./binding.ts";
import { eachNode, type Node } from "./node.ts";

// oxlint-disable-next-line no-control-regex
const CONTROL_CHARACTER = /[\x01-\x08]/;
/** Longer escapes, such as `\033`, are meant. */
const BACKREFERENCE = /^\\(?:[1-7]|b)$/;
const URL_WITH_QUERY = /^[a-z][a-z\d+.-]*:\/\/[^\s&?]*[&?]\S*$/i;

/** The `\1` of sed and the `\b` of grep are other escapes to the Machfile's reader. */
export function controlCharacters(line: string, words: readonly Node[]): Fault[] {
  if (!CONTROL_CHARACTER.test(line)) return [];
  return stringsOf(words)
    .filter(({ value }) => line.includes(value.trim()))
    .flatMap(({ source, start, end }) => {
      const escapes = [...source.text.slice(start, end).matchAll(/\\(?:[0-7]+|[^])/g)];
      const slip = escapes.find(([escape]) => BACKREFERENCE.test(escape));
      if (!slip) return [];
      return new Fault(`${slip[0]} in a string is a control character`, {
        place: { source, start: start + slip.index, end: start + slip.index + 2 },
        hint: `To give ${slip[0]} to the command, write \\${slip[0]}.`,
      });
    });
}

/** Those that may be shell text, in the words and in the definitions that they use. */
function stringsOf(words: readonly Node[]): StringForm[] {
  const nodes: Node[] = [];
  for (const word of words) eachNode(word, (node) => nodes.push(node));
  const used = reachable(nodes.flatMap((node) => (node.type === "lookup" ? node.binding : [])));
  for (const { expression } of used) if (expression) eachNode(expression.node, (node) => nodes.push(node));
  return nodes.flatMap((node) => (node.type === "text" ? node.form : []));
}

const isUrl = (word: Word): boolean =>
  word instanceof Marked && word.origin === "named" && URL_WITH_QUERY.test(word.text);
const holdsUrl = (word: Word): boolean => isUrl(word) || (word instanceof Marked && word.parts.some(holdsUrl));

/** A prop or key whose `&` or `?` the shell will act on. */
export function unquotedUrls(words: readonly Word[], paths: KnownPaths, dialect: Dialect, place?: Place): Fault[] {
  if (!words.some(holdsUrl)) return [];
  // With a gap for each such character, the scanner tells whether quotes surround it.
  const probe = new CommandLine(dialect);
  const urls: (Marked | undefined)[] = [];
  eachPiece(words, paths, (text, isData, within) => {
    const url = isData ? undefined : within.find(isUrl);
    for (const [index, piece] of (url ? text.split(/([&?])/) : [text]).entries()) {
      if (!isData && index % 2 === 0) probe.appendShell(piece);
      else {
        probe.appendData(piece);
        urls.push(url);
      }
    }
  });
  const bare = probe
    .gaps()
    .map(({ setting, lead }, index) => setting.quoting === "none" && lead !== "\\" && urls[index]);
  return [...new Set(bare)].flatMap((url) =>
    url
      ? new Fault(`the URL ${abbreviate(url.text)} is shell text here, so the shell acts on its & or ?`, {
          place,
          hint: "To pass it as one word, put (mach.core/quote …) around its name.",
        })
      : [],
  );
}

/** For a failed command: flags from outside, such as `CFLAGS`, are one word unless they are split. */
export function splittingHint(words: readonly Word[]): string | undefined {
  const word = words.slice(1).find((each) => typeof each === "string" && /^(?:-.*\s|$)/s.test(each));
  if (typeof word !== "string") return undefined;
  return word === ""
    ? "An empty value was passed as a word. (mach.core/words …) gives no word for it."
    : `${abbreviate(JSON.stringify(word))} was passed as one word. (mach.core/words …) splits it.`;
}
