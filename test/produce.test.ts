import fs from "node:fs";
import { expect, test } from "vitest";
import { project } from "./support/project.ts";

test.each([
  ["a string", '(str "n=" 1)', "n=1"],
  ["data", '{:a [1 "b"]}', '{:a [1 "b"]}'],
  ["a buffer", "(js/Buffer.from #js [255 0])", "\xff\0"],
  [
    "a fallback, without what the failed command printed",
    '(try #$ ["echo half; false"] (catch :default _ #$ ["echo whole"]))',
    "whole\n",
  ],
  ["a command's exact bytes", `(let [n 1] #$ ["printf ' \\\\377\\\\n\\\\n'"])`, " \xff\n\n"],
])("produce writes %s", async (_, form, content) => {
  const app = project(`{t {product "deep/er/out" produce ${form}}}`);
  expect(await app.ok("t")).toBe("");
  expect(fs.readFileSync(app.path("deep/er/out"), "latin1")).toBe(content);
});

test("the product keeps its mode, and on failure its content", async () => {
  const app = project('{t {product "out" produce #$ ["echo new; test -e mended"]}}', { out: "#!old" });
  expect((await app.mach("t")).status).toBe(1);
  expect([app.read("out"), fs.readdirSync(app.dir).sort()]).toEqual(["#!old", [".mach", "Machfile.edn", "out"]]);
  await app.write({ mended: "" }).ok("t");
  expect([app.read("out"), fs.statSync(app.path("out")).mode & 0o777]).toEqual(["new\n", 0o755]);
});

test("a product that the action made itself is left alone, and the output is shown", async () => {
  const app = project(`{own {product "own" produce #$ ["echo said; echo mine >" product]}
                        dir {product "dir" produce #$ ["mkdir -p" product]}
                        two {product ["a" "b"] produce #$ ["echo both; touch" product]}
                        none {product "own" produce #$$ ["cat" nil]}}`);
  for (let round = 0; round < 2; round++) expect(await app.ok("own", "dir", "two", "none")).toBe("said\nboth\n");
  expect([app.read("own"), app.read("a"), app.has("dir/.")]).toEqual(["mine\n", "", true]);
});

test("print shows the value and writes nothing", async () => {
  const app = project('{a {product "a" produce (str 1)} b {product "b" produce #$ ["printf two"]}}');
  expect(await app.ok("a:print", "b:print")).toBe("1\ntwo");
  expect(fs.readdirSync(app.dir)).toEqual(["Machfile.edn"]);
});
