import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Marked, toCommandLine } from "../src/shell/words.ts";
import { lacks, lines, project, temporaryDirectory } from "./support/project.ts";

const shell = (text) => new Marked("written", text);
const NO_PATHS = { exists: () => false, isProduct: () => false };

/** Shell text before and after the data, and the word that must arrive. */
const SURROUNDINGS = [
  ["", "", (data) => data],
  ["a", "b", (data) => `a${data}b`],
  ["'a ", "'", (data) => `a ${data}`],
  ['"a ', '"', (data) => `a ${data}`],
  [`"it's `, '"', (data) => `it's ${data}`],
  ['\\"', "", (data) => `"${data}`],
  ['"$V', '"', (data) => `v${data}`],
  ["$V", "", (data) => `v${data}`],
  ["$", "", (data) => `$${data}`],
  ['"\\', '"', (data) => `\\${data}`],
  ['"${UNSET:-', '}"', (data) => data],
  ['"$(printf %s. ', ')"', (data) => `${data}.`],
  ['"$(printf %s. "', '")"', (data) => `${data}.`],
  ['"`printf %s. ', '`"', (data) => `${data}.`],
  ['"$(cat <<END\n', '.\nEND\n)"', (data) => `${data}.`],
];

const data = fc.string({
  unit: fc.constantFrom(..."ab1 \t\n'\"\\`$(){}[]<>|&;*?~#!=-%é😀", "$(touch oops)", "$V"),
  maxLength: 8,
});

for (const program of ["sh", "bash"]) {
  test.skipIf(lacks(program))(`any data reaches ${program} as one unchanged word, inside quotes too`, () => {
    const cwd = temporaryDirectory();
    fc.assert(
      fc.property(data, (text) => {
        const words = SURROUNDINGS.map(
          ([before, after]) => new Marked("joined", "", [shell(before), text, shell(after)]),
        );
        const line = toCommandLine([shell("printf '%s\\0'"), ...words], NO_PATHS);
        const received = execFileSync(program, ["-c", line], {
          cwd,
          env: { PATH: process.env.PATH, V: "v" },
          encoding: "utf8",
          stdio: ["ignore", "pipe", "pipe"],
        });
        expect(received.split("\0").slice(0, -1)).toEqual(SURROUNDINGS.map(([, , expected]) => expected(text)));
      }),
      { seed: 128, numRuns: 150 },
    );
  });
}

test.each([
  ["literals", '"a b" ["c d"] (concat ["e f"]) (when true "g h") (cond :else "i j")', "a b c d e f g h i j"],
  ["literals through for, let and do", '(for [n [1]] "a b") (let [n 1] (do "c d"))', "a b c d"],
  ["keys, props and refs", "flags prop #ref [other flags] #ref [mach/constant c]", "k 1 p 1 o 1 c 1"],
  ["pieces of str", '(str "a " given "/b c") (str "\\"<" given ">\\"")', "a g+1/b c <g+1>"],
  ["a product or an existing file", 'product file (str file ".x")', "my+out my+file my+file.x"],
  ["locals and computed text", '(let [l "a b"] l) (clojure.string/upper-case "c d") (first ["e f"])', "a+b C+D e+f"],
  ["the outside world", 'given args (mach.core/env "V") output (mach.core/glob "my*")', "g+1 a+1 v+1 x+y my+file"],
  ["raw and quote", '(mach.core/raw given) (mach.core/quote "a b") (mach.core/quote [flags])', "g 1 a+b k+1"],
  ["other values", ":k 'sym 1.5 nil [] [[nil true]]", "k sym 1.5 true"],
  ["a name that starts with a dash", '(mach.core/glob "-*")', "./-n"],
])("shell text and data: %s", async (_, words, expected) => {
  const app = project(
    `{mach/props [prop "p 1" given "unused"] mach/constant {c "c 1"} other {flags "o 1"}
      t {flags "k 1" file "my file" product "my out" output #$ ["echo x y"] update! #$ ["printf '%s\\\\n'" ${words}]}}`,
    { "my file": "", "-n": "" },
  );
  const out = await app.ok("t", "given=g 1", "--", "a 1", { env: { V: "v 1" } });
  expect(out).toBe(lines(...expected.split(" ").map((word) => word.replace("+", " "))));
});

test("a computed first word is a command line, unless it names a file", async () => {
  const app = project('{a (let [c "echo a b | tr a-z A-Z"] #$ [c]) b (let [c "./my tool"] #$ [c])}', {
    "my tool": "#!/bin/sh\necho tool",
  });
  expect(await app.ok("a", "b")).toBe(lines("A B", "tool"));
});
