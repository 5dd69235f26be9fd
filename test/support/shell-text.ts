// Random shell programs that print the data in their gaps. `GAP` stands for each gap.
import fc from "fast-check";
import { GAP } from "../../src/shell/gaps.ts";

type Text = fc.Arbitrary<string>;

const oneOf = (...choices: (string | Text)[]): Text =>
  fc.oneof(...choices.map((choice) => (typeof choice === "string" ? fc.constant(choice) : choice)));
const some = (part: Text): Text => fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => parts.join(""));
const all = (...parts: (string | Text)[]): Text =>
  fc.tuple(...parts.map((part) => oneOf(part))).map((texts) => texts.join(""));

const PRINT = "printf '[%s]' ";
/** Text that means nothing where it stands, but would in another place. */
const BARE = oneOf(
  ..."a 2 a# = esac \\# \\' \\\" \\) \\\\ \\; $V ${V} $# ${#V} $((1<<2))".split(" "),
  "\\ ",
  "\\ #",
  "\\\n",
);
const IN_SINGLE = oneOf(...'a " \\ ` $( ${ ) } # <<E'.split(" "), " ", "\n");
const IN_DOUBLE = oneOf(..."a ' \\\" \\\\ \\$ \\` ( ) # <<E $V $((2*(1+2)))".split(" "), " ", " #", "\n");
const IN_DOCUMENT = oneOf(..."a ' \" \\\\ \\$ ( ) # $V E. .E".split(" "), " ", "\n", "\t", "\\\n");
const IN_COMMENT = oneOf(..."a ' \" $( ) ` <<E".split(" "), " ");
const LED_GAP = oneOf(GAP, GAP, GAP, GAP, `$V${GAP}`, `$${GAP}`);

/** Nothing is split into fields or matched against files, so each value must come out as it went in. */
export function programs(depth: number, isBash: boolean): Text {
  // A substitution drops the line ends at the end of its output.
  const inner = depth > 0 ? [all(programs(depth - 1, isBash), "; printf .")] : [];
  const substitutions = (escaped: RegExp): Text[] =>
    inner.flatMap((text) => [all("$( ", text, ")"), text.map((code) => `\`${code.replace(escaped, "\\$&")}\``)]);
  const operator = oneOf("${U:-", "${U-", "${V:+");
  const single = all("'", some(oneOf(GAP, IN_SINGLE)), "'");
  const plainDouble = all('"', some(oneOf(LED_GAP, IN_DOUBLE)), '"');
  const fallback = all(
    operator,
    some(
      oneOf(
        GAP,
        GAP,
        "a b",
        `$V${GAP}`,
        "'a'",
        `'${GAP}'`,
        plainDouble,
        all(operator, GAP, "}"),
        ...inner.map((text) => all("$( ", text, ")")),
      ),
    ),
    "}",
  );
  const double = all('"', some(oneOf(LED_GAP, `\\${GAP}`, IN_DOUBLE, fallback, ...substitutions(/[$`"\\]/g))), '"');
  const bareFallback = all(operator, some(oneOf(GAP, BARE, single, double)), "}");
  const ofBash = isBash ? [all("$'", some(oneOf(GAP, "a", "\\t", "\\'", '"', `\\x4${GAP}`)), "'")] : [];
  const word = all(
    oneOf("", "''"),
    some(oneOf(LED_GAP, LED_GAP, BARE, single, double, double, bareFallback, ...ofBash)),
  );
  const print = all(PRINT, word, " ", word);

  const expanding = some(oneOf(LED_GAP, GAP, IN_DOCUMENT, fallback, ...substitutions(/[$`\\]/g)));
  const verbatim = some(oneOf(GAP, IN_DOCUMENT, IN_SINGLE));
  const simple = oneOf(
    print,
    print,
    all(PRINT, oneOf(GAP, `a${GAP}`, double), oneOf(">f", ">f </dev/null", "</dev/null >f"), "; cat f"),
    all("x=", oneOf(word, ...substitutions(/[$`\\]/g)), `; ${PRINT}"$x"`),
    all("{ ", print, " #", some(oneOf(GAP, IN_COMMENT)), "\n}"),
    all("{ cat ", oneOf("<<E\n", "<< E | cat\n", "<<-E\n", "<<E # '\n"), expanding, oneOf("", "."), "\nE\n}"),
    all("{ cat ", oneOf("<<'E'\n", '<<"E"\n', "<<\\E\n", "<<-'E'\n", "<<E''\n"), verbatim, "\nE\n}"),
    all("{ cat <<E; ", print, "; cat <<'F'\n", expanding, ".\nE\n", verbatim, "\nF\n}"),
    all("for x in ", word, `; do ${PRINT}"$x"; done`),
    ...(isBash
      ? [
          all("cat <<<", word),
          all("cat <(", print, ")"),
          all("x=(", word, " ", word, `); ${PRINT}"\${x[@]}"`),
          all("[[ a < b && -n a", word, " ]] && ", print),
          all("((1 << 2)) && ", print),
        ]
      : []),
  );
  return oneOf(
    simple,
    simple,
    all(simple, oneOf("; ", " && ", "\n"), simple),
    all(
      "case x in ",
      oneOf("x) ", "(x) ", "y|x) ", "y) ;; x) ", "\ny) echo esac;;\n*) "),
      simple,
      oneOf(";; esac", "\nesac"),
    ),
    all("if true; then ", simple, "; fi"),
    all("( ", simple, ")"),
    all("f() { ", simple, "; }; f"),
  );
}
