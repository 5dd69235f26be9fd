import { expect, test } from "vitest";
import { lines, project } from "./support/project.ts";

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
