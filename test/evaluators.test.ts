// The direct evaluator is only an optimisation, so it must do just what nbb does.
import fc from "fast-check";
import { expect, test } from "vitest";
import { project } from "./support/project.ts";

const call = (head, args) => args.map((all) => `(${head} ${all.join(" ")})`);

const { expression } = fc.letrec((tie) => {
  const some = (minLength, maxLength, of = "expression") => fc.array(tie(of), { minLength, maxLength });
  return {
    atom: fc.oneof(
      fc.constantFrom(
        "nil",
        "true",
        "false",
        "0",
        "-1.5",
        "1e21",
        "##Inf",
        ":k",
        ":a/b",
        "\\c",
        '""',
        '"a b"',
        '"q\\"\\n"',
      ),
      fc.constantFrom("text", "words", "prop", "args", "#ref [data :list 1]", "#ref [data]", "#ref [t0 words]"),
      fc.constantFrom(
        '#{"s" :k 1}',
        '(mach.core/glob "*.txt")',
        '(mach.core/file? "a.txt")',
        '(mach.core/modified-since "none" "a.txt")',
      ),
    ),
    collection: fc.oneof(
      { maxDepth: 2, depthIdentifier: "form" },
      fc.constantFrom("nil", "words", '"ab"', "text", "{:a 1}"),
      some(0, 3).map((items) => `[${items.join(" ")}]`),
      call("concat", some(0, 3, "collection")),
    ),
    expression: fc.oneof(
      { maxDepth: 3, depthIdentifier: "form" },
      tie("atom"),
      tie("collection"),
      some(2, 2).map(([a, b]) => `{:n/a ${a} :n/b ${b}}`),
      some(2, 2).map(([a, b]) => `{"a" ${a} 1 ${b}}`),
      call("if", some(2, 3)),
      call("not", some(1, 1)),
      call("when", some(1, 3)),
      ...["and", "or", "do", "str", "println"].map((head) => call(head, some(0, 3))),
    ),
  };
});

test("both evaluators give the same output, values and command lines", async () => {
  const targets = fc.sample(expression, { seed: 1407, numRuns: 300 }).map(
    (form, index) => `t${index} {text "x  y" words ["-a b" (str "c " prop)] value ${form}
                                 update! (do (println [value] (str [value] ${form})) #$ [":" value ${form}] #$$ [":" value])}`,
  );
  const app = project(`{mach/props [prop "p q"] data {:list [1 "two words"]} ${targets.join("\n")}}`, { "a.txt": "" });
  const names = targets.map((_, index) => `t${index}`);
  const loadsNbb = "data:text/javascript,process.on('exit',()=>{if(globalThis.require)process.exitCode=99})";
  const direct = await app.mach("-k", ...names, {
    env: { MACH_EVAL: undefined, NODE_OPTIONS: `--import="${loadsNbb}"` },
  });
  const cljs = await app.mach("-k", ...names, { env: { MACH_EVAL: "cljs" } });
  expect(direct.out.split("\n").length).toBeGreaterThan(300);
  expect(direct).toEqual(cljs);
});
