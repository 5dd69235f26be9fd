// Data in the midst of shell text, judged by the shells themselves.
import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Fault } from "../src/edn/fault.ts";
import { dialectOf, quote } from "../src/shell/command-line.ts";
import { GAP } from "../src/shell/gaps.ts";
import { Marked, toCommandLine, type Word } from "../src/shell/words.ts";
import { lacks, lines, project, temporaryDirectory } from "./support/project.ts";
import { programs } from "./support/shell-text.ts";

const NO_PATHS = { exists: () => false, isProduct: () => false };

/** The tables write `§` for a gap. */
function fill(text: string, value: string, shell = "sh"): string {
  const pieces = text.replaceAll("§", GAP).split(GAP);
  const parts = pieces.flatMap((piece): Word[] => [value, new Marked("written", piece)]).slice(1);
  return toCommandLine([new Marked("joined", "", parts)], NO_PATHS, dialectOf([shell]));
}

/** What each line prints, errors included. One process starts them all, which is quicker than Node. */
function outputs(shell: string, commandLines: readonly string[]): string[] {
  const input = commandLines.map((line) => `${shell} -c ${quote(line)} 2>&1 </dev/null || echo FAILED; printf '\\0'\n`);
  const env = { PATH: process.env.PATH, V: "v" };
  return execFileSync("sh", { input: input.join(""), cwd: temporaryDirectory(), env, encoding: "utf8" })
    .split("\0")
    .slice(0, -1);
}

const data = fc.oneof(
  fc.constantFrom("", "2", "E", "esac", "a b", "a=b", "\tx", "a\nE\nb", "it's", "*", "}", ")", '"', "\\", "`"),
  fc.string({ unit: fc.constantFrom(..."aE1 \t\n'\"\\`$(){}[]<>|&;*?~#!=-%é😀", "$(echo oops)", "$V"), maxLength: 5 }),
);

/** Means nothing to a shell anywhere, so what a program prints with it shows where the data must come out. */
const STAND_IN = "%Q%";

describe.each(["dash", "bash"])("%s", (shell) => {
  test.skipIf(lacks(shell))("in random shell text, data arrives unchanged or is refused", () => {
    const texts = programs(1, shell === "bash").filter((text) => text.includes(GAP) && text.length < 200);
    const seed = Number(process.env.MACH_TEST_SEED ?? 128);
    const cases = fc.sample(fc.tuple(texts, data), { seed, numRuns: 200 }).flatMap(([text, value]) => {
      try {
        return [{ model: text.replaceAll(GAP, STAND_IN), value, line: fill(text, value, shell) }];
      } catch (error) {
        if (error instanceof Fault) return [];
        throw error;
      }
    });
    const printed = outputs(
      shell,
      cases.flatMap(({ model, line }) => [model, line]),
    );
    const judged = cases
      .map(({ value, line }, index) => ({
        line,
        expected: printed[2 * index].replaceAll(STAND_IN, () => value),
        actual: printed[2 * index + 1],
      }))
      .filter(({ expected }) => !/FAILED|sh: /.test(expected));
    expect(judged.filter(({ expected, actual }) => expected !== actual)).toEqual([]);
    expect(judged.length).toBeGreaterThan(150);
  });

  test.skipIf(lacks(shell))("data is not refused in the usual places", () => {
    const value = "\ta;b 'c\" $(d) `e` \\ }) #\nE\n*";
    const places = [
      'printf %s "$(case x in x) printf %s §;; esac)"',
      'printf %s "`printf %s §`"',
      'printf %s "${U:-§}"',
      "printf %s ${U:-§}",
      'x=§; printf %s "${x%§}$x"',
      ": a\\ #§; printf %s §",
      "printf %s § # it's §",
      'printf %s "$(cat <<E\n§\nE\n)"',
      'printf %s "$(cat <<-E\n\t${U:-§}\n\tE\n)"',
      "printf %s \"$(cat <<'F'\n§\nF\n)\"",
    ];
    expect(
      outputs(
        shell,
        places.map((text) => fill(text, value, shell)),
      ),
    ).toEqual(places.map(() => value));
  });

  test.skipIf(lacks(shell))("a plain value does not join the text beside it to make syntax", () => {
    const cases = [
      ["echo §>f; cat f", "2", "2"],
      ["echo 1§>f; cat f", "", "1"],
      ["echo ~§", "root", "~root"],
      ["echo {1§3}", "..", "{1..3}"],
      ["{ § true; } 2>/dev/null || echo none", "X=1", "none"],
      ["{ if § true; then :; else echo none; fi; } 2>/dev/null", "X=1", "none"],
      ["case esac in §) echo same;; esac", "esac", "same"],
      ["cat <<E\n$V§\nE", "x", "vx"],
      ["cat <<EE\nE§\nEE", "E", "EE"],
      ['echo "${U:-$V§}"', "x", "vx"],
      ['echo "${U:-"$V""§"}"', "x", "vx"],
    ];
    expect(
      outputs(
        shell,
        cases.map(([text, value]) => fill(text, value, shell)),
      ),
    ).toEqual(cases.map(([, , expected]) => `${expected}\n`));
  });
});

test.skipIf(lacks("bash"))("data survives in bash's own syntax", () => {
  const places = ["printf %s $'\\11§§'", 'printf %s "$(x=($\'\\t\'§ §); printf %s "${x[@]}")"'];
  expect(
    outputs(
      "bash",
      places.map((text) => fill(text, "1';;", "bash")),
    ),
  ).toEqual(places.map(() => "\t1';;1';;"));
});

// Recipes hold this text, so a change would make stored records and cache entries stale.
test.each([
  ["cc -o § -I§/x 2>§", "a/b.c", "cc -o a/b.c -Ia/b.c/x 2>a/b.c"],
  ["X=§ y § [§]", "1", "X=1 y 1 [1]"],
  ["x § --y=§", "=a", "x =a --y==a"],
  ["x § '§' \"§\"", "it's $a", "x 'it'\\''s $a' 'it'\\''s $a' \"it's \\$a\""],
  ['x $V§ "$V§" "\\$V§" $§', "a", `x $V'a' "$V""a" "\\$V""a" \\$a`],
  ['x ${U:-§} "${U:-§}"', "it's (*)", `x \${U:-"it's (*)"} "\${U:-"it's (*)"}"`],
  ['x "$(y §)" `y §`', "$a", "x \"$(y '$a')\" `y '\\$a'`"],
  ["x $((§ + 1)) # §", "-1", "x $((-1 + 1)) # -1"],
  ["x <<E\n$V§\nE", " it's $a", "x <<E\n$V it's \\$a\nE"],
  ["x <<'E'\n§\nE", "it's $a", "x <<'E'\nit's $a\nE"],
])("%j keeps the text that version 0.1.0 gave it", (text, value, expected) => {
  expect(fill(text, value)).toBe(expected);
});

const USE_RAW = "If the value is meant as shell text, use mach.core/raw.";
const USE_VARIABLE =
  'Give the value to a variable at the start of the command, as in (str "v=" value ";"), and use "$v" here.';
const UNQUOTE = "Take the quotes off its delimiter, or use :in.";

test.each([
  ["echo $((§))", "a b", `only a whole number can go into the shell's arithmetic, not "a b"`, USE_RAW],
  ["[[ § -eq 1 ]]", "a b", `only a whole number can go into the shell's arithmetic, not "a b"`, USE_RAW],
  ["echo ${x[§]}", "a b", 'only a number or a plain name can be a subscript, not "a b"', USE_RAW],
  ["echo ${§}", "a", 'only shell text can name the variable in ${…}, not "a"', USE_RAW],
  ["cat <<§", "a", 'only shell text can be the delimiter of a here-document, not "a"', USE_RAW],
  [
    "echo >&§",
    "a b",
    'only a number or a plain name can follow >&, not "a b"',
    "To send both streams to a file, write > file 2>&1.",
  ],
  ["cat <<'E'\n§\nE", "a\nE", "a value would end the here-document E", UNQUOTE],
  ["cat <<-'E'\n§\nE", "\ta", "a value would lose its tabs in the here-document E", UNQUOTE],
  ['echo "${U:-it\'s}" §', "a b", 'cannot tell how to quote "a b" after a single quote inside "${…}"', USE_VARIABLE],
  ["echo $'\\'' §", "a b", `cannot tell how to quote "a b" after \\' inside $'…'`, USE_VARIABLE],
  ["echo $(x=($§))", "a", 'cannot tell how to quote "a" after a $ or \\', USE_VARIABLE],
  ["echo `echo $§`", "a", 'cannot tell how to quote "a" after a $ or \\', USE_VARIABLE],
])("%j refuses %j", (text, value, message, hint) => {
  expect(() => fill(text, value)).toThrow(expect.objectContaining({ message, hint, status: 1 }));
});

test("a refused command does not start", async () => {
  const app = project('{t #$ ["touch ran; echo $((" args "))"]}');
  const { status, err } = await app.mach("t", "--", "a b");
  expect([status, app.has("ran")]).toEqual([1, false]);
  expect(err).toContain(`only a whole number can go into the shell's arithmetic, not "a b"`);
});

test("a key may hold a piece of a command that would be refused by itself", async () => {
  const app = project(`{t {sources [] piece (str "\${" (first args)) update! #$ [(str "echo '" piece "'")]}}`);
  expect(await app.ok("t", "--", "a b")).toBe(lines("${a b"));
  await app.fresh("t", "--", "a b");
  expect(await app.ok("t", "--", "c")).toBe(lines("${c"));
});

test("a program whose name is carried by a variable is an input, and the variable is not", async () => {
  const app = project('{t {sources [] update! #$ ["echo $(case x in x)" args "$FLAVOR;; esac)"]}}', {
    "it's": "#!/bin/sh\necho 1 $1",
  });
  expect(await app.ok("t", "--", "./it's")).toBe("1\n");
  await app.fresh("t", "--", "./it's", { env: { mach_data1: "x" } });
  app.write({ "it's": "#!/bin/sh\necho 22 $1" });
  expect(await app.ok("t", "--", "./it's")).toBe("22\n");
  expect(await app.ok("t", "--", "./it's", { env: { FLAVOR: "m" } })).toBe("22 m\n");
});
