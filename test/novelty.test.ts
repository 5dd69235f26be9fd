import fs from "node:fs";
import { expect, test } from "vitest";
import { lines, project, tick } from "./support/project.ts";

test.each(["nil", "false", "[]", '""', "{}", "(filter odd? [2])", "(fn [] nil)", '#$ ["true"]'])(
  "%s is fresh",
  async (novelty) => {
    await project(`{t {novelty ${novelty} update! (println "ran")}}`).fresh("t");
  },
);

test.each([
  ["true", "true"],
  ["0", "0"],
  ["(fn [] [1])", "[1]"],
  ['#$ ["echo dirty"]', "dirty"],
])("%s is stale, and is the action's novelty", async (novelty, shown) => {
  expect(await project(`{t {novelty ${novelty} update! (println novelty)}}`).ok("t")).toBe(`${shown}\n`);
});

test("modified-since gives the newer files, after the dependencies have run", async () => {
  const app = project(
    `{gen {product "src/gen" novelty (not (mach.core/file-exists? product)) update! #$ ["touch" product]}
      t {depends [gen] product "out" novelty (mach.core/modified-since product ["src" "*.txt"]) update! (do (println novelty) (spit product ""))}}`,
    { "src/deep/a": "", "b.txt": "" },
  );
  expect(await app.ok("t")).toBe("(b.txt src/deep/a src/gen)\n");
  await app.fresh("t");
  await tick();
  app.write({ "b.txt": "new" });
  expect(await app.ok("t:novelty")).toBe('("b.txt")\n');
  expect(await app.ok("t")).toBe("(b.txt)\n");
  expect(await app.ok("t:update")).toBe("(b.txt src/deep/a src/gen)\n");
});

test("until a failed target succeeds it is stale, and its product counts as missing", async () => {
  const app = project(
    `{t {product "out" novelty (mach.core/modified-since product "in") update! #$$ ["echo half > out; test -e mended && cat >" product novelty]}
      age (println (zero? (mach.core/last-modified "out")))}`,
    { in: "whole" },
  );
  expect([(await app.mach("t")).status, (await app.mach("t")).status]).toEqual([1, 1]);
  expect(await app.ok("age")).toBe("true\n");
  await app.write({ mended: "" }).ok("t");
  expect([app.read("out"), await app.ok("age")]).toEqual(["whole", "false\n"]);
  await app.fresh("t");
});

test("novelty sees what an earlier produce wrote", async () => {
  const app = project(
    `{a {product "a" novelty (mach.core/modified-since product "in") produce (slurp "in")}
      b {depends [a] product "b" novelty (mach.core/modified-since product "a") produce (slurp "a")}}`,
    { in: "1" },
  );
  await app.ok("b");
  await app.write({ in: "2" }).ok("b");
  expect(app.read("b")).toBe("2");
});

test("the file functions of mach.core", async () => {
  const app = project(
    `{t (do (mach.core/mkdir "d/e") (spit "d/b.md" 1) (spit "d/b.md" 2 :append true)
            (prn (mach.core/files "d") (mach.core/file-seq "d") (mach.core/files "none") (mach.core/glob "**/*.{md,txt}" "!d/a*"))
            (prn (map mach.core/file? ["d" "d/b.md" "none"]) (map mach.core/dir? ["d" "none"]) (slurp "d/b.md"))
            (prn (mach.core/last-modified "d/a.txt") (mach.core/last-modified "none") (mach.core/modified-since? 999 "d/a.txt"))
            (prn (filter (mach.core/has-suffix ".md") (mach.core/files "d")) (mach.core/env "UNSET" "default")))}`,
    { "d/a.txt": "" },
  );
  fs.utimesSync(app.path("d/a.txt"), 1, 1);
  expect(await app.ok("t")).toBe(
    lines(
      '("a.txt" "b.md" "e") ("d" "d/a.txt" "d/b.md" "d/e") nil ["d/b.md"]',
      '(false true false) (true false) "12"',
      "1000 0 true",
      '("b.md") "default"',
    ),
  );
});
