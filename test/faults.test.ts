// Messages are part of the product, so they are tested to the letter.
import fs from "node:fs";
import { expect, test } from "vitest";
import { lines, project } from "./support/project.ts";

const CASES = {
  "an unclosed bracket": ['{a (println "x")\n', "a", 2],
  "a mismatched bracket": ['{a (println "x")\n b (println "y"]\n}', "a", 2],
  "an unclosed string": ['{a (println "x)\n b (println "y")}', "a", 2],
  "a key without a value": ["{a (println 1)\n lonely\n b (println 2)}", "a", 2],
  "a value without a key": ["{a (println 1) (println 2)\n b (println 3)}", "a", 2],
  "a duplicate key": ["{a (println 1)\n a (println 2)}", "a", 2],
  "an unknown tag": ["{a #rf [b]}", "a", 2],
  "a top level that is not a map": ["[a (println 1)]", "a", 2],
  "an empty file": [";; nothing yet", "a", 2],
  "forms after the map": ["{a (println 1)}\nb (println 2)", "a", 0],
  "curly quotes": ["{a (println “hello”)}", "a", 2],
  "bytes that are not UTF-8": [Buffer.from('{a (println "Grüße")}', "latin1"), "a", 2],
  "a bad escape": ['{a #$ ["grep \\d"]}', "a", 2],
  "a bad number": ["{version 1.2.3}", "a", 2],
  "deep nesting": [`{a ${"[".repeat(5000)}`, "a", 2],
  "an unknown target": ["{build (println 1)}", "biuld", 2],
  "an unknown verb": ["{a {deploy! (println 1)}}", "a:deplyo", 2],
  "an unknown dependency": ["{a {depends [compiel]}\n compile (println 1)}", "a", 2],
  "a file in depends": ['{a {depends ["Machfile.edn"]}}', "a", 2],
  "an unknown symbol": ["{a (do (println 1)\n       (prnitln 2))}", "a", 2],
  "an entry used as a symbol": ['{dir "src"\n a (println dir)}', "a", 2],
  "an unknown namespace": ["{a (my.tools/run)}", "a", 2],
  "an unknown entry in a ref": ['{sass {dir "s"}\n a (println #ref [sas dir])}', "a", 2],
  "a missing key in a ref": ['{sass {dir "s"}\n a (println #ref [sass out])}', "a", 0],
  "a cycle of targets": ["{a {depends [b]}\n b {depends [a]}}", "a", 2],
  "a cycle of refs": ["{x #ref [y]\n y #ref [x]\n a (println #ref [x])}", "a", 2],
  "a near miss of a key": ["{a {:update! (println 1)}}", "a", 2],
  "both produce and update!": ['{a {product "p" produce "x" update! (println 1)}}', "a", 2],
  "print without produce": ["{a {update! (println 1)}}", "a:print", 2],
  "an unknown directive": ["{mach/prop [x 1]\n a (println 1)}", "a", 0],
  "a directive inside a target": ['{a {mach/shell ["bash" "-c"] :depends [b] update! nil}}', "a", 0],
  "a variable that needs the action to have run": [
    '{a {sources [] size (slurp "out")\n    update! (do (spit "out" 1) size)}}',
    "a",
    1,
  ],
  "an unknown name to override": ['{mach/constant {stage "dev"} a (println 1)}', "stgae=qa", 2],
  "an unknown flag": ["{}", "--dryrun", 2],
  "a failing command": ['{a (do (println 1)\n       #$ ["exit" 7])}', "a", 7],
  "a thrown error": ['{a (let [n 1]\n     (throw (ex-info "no luck" {})))}', "a", 1],
  "a missing source": ['{a {sources "Machfile.end" update! (println 1)}}', "a", 2],
  "a product that was not made": ['{a {sources [] product "out" update! (println 1)}}', "a", 1],
  JSON: ['{\n  "build": {"depends": ["a"]}\n}', "build", 2],
  "JSON within a target": ['{a {"sources":true}}', "a", 2],
  "a colon after a name": ['{build: #$ ["tsc"]}', "build", 2],
  "a colon after a key": ["{a {depends: [b] update! nil} b nil}", "a", 2],
  "a colon by itself": ["{a : (println 1)}", "a", 2],
  "a Makefile": ["build: a.c\n\tcc a.c\n", "build", 2],
  "single quotes": ["{a #$ ['tsc -p .']}", "a", 2],
  "one word in single quotes": ["{a {product 'out.txt' produce 1}}", "a", 2],
  "a command without its #": ['{a $ ["tsc"]}', "a", 2],
  "a command without its #, in a list": ['{a (do $ ["tsc"])}', "a", 2],
  "text for an action": ['{a {update! "tsc"}}', "a", 2],
  "words for a verb": ['{a {deploy! ["rsync" "-a"]}}', "a:deploy", 2],
  "text for a target": ['{build "tsc"}', "build", 2],
  "values for each": ['{a {each ["en" "fr"] update! (println source)}}', "a", 2],
  "versions for each": ['{a {each ["18.x" "20.x"] update! (println source)}}', "a", 2],
  "keys of other runners": [
    '{a {deps [b]\n inputs "x"\n outputs "y"\n run "z"\n cmds []\n env {}\n dir "d"\n update! nil}}',
    "a",
    0,
  ],
  "a grace that is no number": ['{mach/grace "long" a (println 1)}', "a", 2],
  "a product that is no path": ["{a {product 42 update! (println 1)}}", "a", 2],
};

test.each(Object.entries(CASES))("%s", async (_, [machfile, argument, expectedStatus]) => {
  const { status, err } = await project(machfile).mach("-s", argument);
  expect(`\n${err}`).toMatchSnapshot();
  expect(status).toBe(expectedStatus);
});

test("a missing Machfile", async () => {
  expect(await project(undefined).mach("a")).toEqual({
    status: 2,
    out: "",
    err: lines(
      "mach: error: there is no Machfile.edn in this directory or above it",
      "mach --init writes one to start from.",
    ),
  });
});

test("a file over the limit", async () => {
  const big = project("");
  fs.truncateSync(big.path("Machfile.edn"), 65 * 1024 * 1024);
  expect(await big.mach("a")).toMatchObject({
    status: 2,
    err: "mach: error: Machfile.edn is larger than the limit of 64 MiB\n",
  });
});

test("a JS stack is shown only with MACH_DEBUG=1", async () => {
  const { err } = await project('{a (slurp "nope")}').mach("a", { env: { MACH_DEBUG: "1" } });
  expect(err).toMatch(/^\s+at .*:\d+:\d+\)?$/m);
});

const TEXT = '{;; note\n t\u00a0(println "Grüße\nall")}\n';
test.each(
  Object.entries({
    "a byte-order mark": [Buffer.from(`\ufeff${TEXT}`)],
    "UTF-16 LE": [Buffer.from(`\ufeff${TEXT}`, "utf16le")],
    "UTF-16 BE": [Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16()],
    CRLF: [TEXT.replaceAll("\n", "\r\n")],
    CR: [TEXT.replaceAll("\n", "\r")],
  }),
)("a file with %s reads as the clean one", async (_, [content]) => {
  expect(await project(content).ok("t")).toBe("Grüße\nall\n");
});
