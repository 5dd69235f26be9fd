import fs from "node:fs";
import { expect, test } from "vitest";
import { SHAPES } from "../src/eval/shapes.ts";
import { lines, project, ROOT } from "./support/project.ts";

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

/** Each has a string in all the places that the manual names, and gives "a b" for each. */
const FORMS: Readonly<Record<string, string>> = {
  if: "(if true S) (if false 1 S)",
  "if-not": "(if-not false S) (if-not true 1 S)",
  "if-let": "(if-let [x 1] S) (if-let [x nil] 1 S)",
  "if-some": "(if-some [x 1] S) (if-some [x nil] 1 S)",
  cond: "(cond true S) (cond false 1 :else S)",
  case: "(case 1 1 S) (case 1 2 3 S)",
  when: "(when true 1 S)",
  "when-not": "(when-not false 1 S)",
  "when-let": "(when-let [x 1] 1 S)",
  "when-some": "(when-some [x 1] 1 S)",
  "when-first": "(when-first [x [1]] 1 S)",
  do: "(do 1 S)",
  let: "(let [x 1] 1 S)",
  letfn: "(letfn [(f [] 1)] 1 S)",
  for: "(for [x [1]] S)",
  and: "(and true S)",
  or: "(or S 1) (or nil S)",
  "[…]": "[S]",
  "#{…}": "#{S}",
  vector: "(vector S)",
  list: "(list S)",
  vec: "(vec [S])",
  concat: "(concat [S] [S])",
  cons: "(cons S [S])",
  flatten: "(flatten [[S]])",
  conj: "(conj [S] S)",
  into: "(into [S] [S])",
  "->": "(-> [S] (conj S))",
  "->>": "(->> [S] (cons S))",
  condp: "(condp = 1 1 S) (condp = 1 2 3 S)",
  "cond->": "(cond-> [S] true (conj S))",
  "cond->>": "(cond->> [S] true (cons S))",
  "some->": "(some-> [S] (conj S))",
  "some->>": "(some->> [S] (cons S))",
  "as->": "(as-> 1 x S)",
  try: "(try S (finally 1))",
  loop: "(loop [] S)",
};

test("the manual says exactly which forms keep shell text", async () => {
  const section = /### Forms that keep shell text([^]*?)\n#/.exec(fs.readFileSync(`${ROOT}/docs/commands.md`, "utf8"));
  const rows = [...section[1].matchAll(/^\| (`.*`) \| (shell|data) \|/gm)].flatMap(([, names, kind]) =>
    names.split(", ").map((name) => ({ form: FORMS[name.slice(1, -1)], name: name.slice(1, -1), kind })),
  );
  expect(rows.map(({ name }) => name)).toEqual(Object.keys(FORMS));
  const passing = /^(?:body|test-|cond|case|logic|bind-b|for|letfn|thread)/;
  const unlisted = [...SHAPES].filter(([name, shape]) => passing.test(shape) && !(name in FORMS));
  expect(unlisted.map(([name]) => name)).toEqual(["while", "let*"]);

  const others = ["(conj nil S)", "(into [] (map identity) [S])", "(:k {:k S})", "(identity S)"];
  const all = [...rows, ...others.map((form) => ({ form, name: form, kind: "data" }))];
  const words = all.map(({ form }) => `"; echo; printf '[%s]'" ${form.replaceAll("S", '"a b"')}`);
  const printed = (await project(`{t #$ [":" ${words.join(" ")}]}`).ok("t")).split("\n").slice(1);
  expect(all.map(({ name }, index) => [name, printed[index]])).toEqual(
    all.map(({ name, form, kind }) => [
      name,
      (kind === "shell" ? "[a][b]" : "[a b]").repeat(form.split("S").length - 1),
    ]),
  );
});

test("mach.core/words splits as the shell does, and expands nothing", async () => {
  const app = project(`{t #$ ["printf '[%s]'" (mach.core/words (mach.core/env "V")) "."]}`);
  const quoted = ` -O2\t-D"a b" '' 'x\\'y\\ z "\\"\\a\\$\\\\" a\\\nb `;
  const ofShell = await app.spawn("sh", ["-c", `printf '[%s]' ${quoted} .`]).done;
  expect(await app.ok("t", { env: { V: quoted } })).toBe(ofShell.out);
  expect(await app.ok("t", { env: { V: "$(x) $V * ~ #a;b\nc" } })).toBe("[$(x)][$V][*][~][#a;b][c][.]");
  expect([await app.ok("t", { env: { V: "" } }), await app.ok("t")]).toEqual(["[.]", "[.]"]);
  expect((await app.mach("t", { env: { V: "it's" } })).err).toContain(
    `cannot split "it's" into words: its ' is never closed`,
  );
});

test("mach.core/words gives plain strings, which are data even as the first word", async () => {
  const app =
    project(`{a {w (mach.core/words "'a b' c") update! (prn (= w ["a b" "c"]) (mapv count (mach.core/words "ab c")))}
    b {w (mach.core/words "'touch ran'") update! #$ [w]}}`);
  expect(await app.ok("a")).toBe("true [2 1]\n");
  expect([(await app.mach("b")).status, app.has("ran")]).toEqual([127, false]);
});
