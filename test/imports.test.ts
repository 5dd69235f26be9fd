import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { lacks, lines, project } from "./support/project.ts";

const GREETER = `{mach/props [mark "."] prepare (println "prepare" who)
                  greet {depends [prepare] word "hello" update! (println #ref [greet word] (str who mark))}}`;
const importing = (imports, more = "") =>
  project(`{mach/props [me "Ada"] mach/import ${imports} ${more}}`, { "../greeter.mach.edn": GREETER });

test.each([
  ["[[greeter {who me}]]", "greet", "Ada."],
  ['[["../greeter.mach.edn" {who (str first "!") first me}]]', "greet", "Ada!."],
  ['[[greeter {who me mark "?"} :as g]]', "g/greet", "Ada?"],
  ["[[greeter {who me} :rename {greet hi prepare warm-up}]]", "hi", "Ada."],
  ["[[greeter {who me} :rename greet hi :as g]]", "g/hi", "Ada."],
  ["[[greeter {who me} :refer [greet]]]", "greet", "Ada."],
])("mach/import %s offers %s", async (imports, goal, greeted) => {
  expect(await importing(imports).ok(goal)).toMatch(
    new RegExp(`^prepare Ada!?\nhello ${greeted.replace(/[.?]/, "\\$&")}\n$`),
  );
});

test("what is not referred cannot be asked for, and #import offers one target", async () => {
  expect((await importing("[[greeter {} :refer [greet]]]").mach("prepare")).status).toBe(2);
  expect(await importing("[]", 'hi #import [greeter/greet {who "Bo"}]').ok("hi")).toBe(
    lines("prepare Bo", "hello Bo."),
  );
});

test("the importer's own target wins, and supplies what the extension lacks", async () => {
  const app = importing(
    "[[greeter {who me}] [needy {}]]",
    'prepare (println "mine") config {dir "d" update! (println "config")}',
  );
  app.write({ "needy.mach.edn": "{plan {depends [config ^:optional absent] update! (println #ref [config dir] me)}}" });
  expect(await app.ok("greet", "plan")).toBe(lines("mine", "hello Ada.", "config", "d Ada"));
});

test("an extension imports others and finds its code relative to itself", async () => {
  const app = project('{mach/import [["tools/outer.mach.edn" {n 1} :as o]]}', {
    "tools/outer.mach.edn": '{mach/import [["./inner.mach.edn" {m (inc n)} :as i]]}',
    "tools/inner.mach.edn": '{mach/classpath ["lib"] t (println (inner.code/twice m))}',
    "tools/lib/inner/code.cljs": "(ns inner.code) (defn twice [n] (* 2 n))",
  });
  expect(await app.ok("o/i/t")).toBe("4\n");
});

test("NAME=value reaches an extension's prop only if the Machfile has none of that name", async () => {
  expect(await importing('[[greeter {who "x"}]]').ok("greet", "mark=!")).toContain("hello x!");
  const app = importing("[[own {}]]").write({ "own.mach.edn": '{mach/props [me "its own"] t (println me)}' });
  expect(await app.ok("t", "me=Bo")).toBe("its own\n");
});

const deep = Object.fromEntries(
  Array.from({ length: 40 }, (_, n) => [`e${n}.mach.edn`, `{mach/import [[e${n + 1} {}]]}`]),
);

test.each([
  ["[[greter {}]]", { "greeter.mach.edn": "{}" }, "Machfile.edn:1:38: error: cannot find the extension greter"],
  ["[[greeter {} :refer [gret]]]", {}, "the extension greeter has no target gret"],
  ["[[greeter {} :alias g]]", {}, ":alias is not understood in an import"],
  ["[[greeter {}]]", {}, "../greeter.mach.edn:1:51: error: prepare failed: unknown symbol who"],
  ["[[bad {}]]", { "bad.mach.edn": "{\n t (]}" }, "bad.mach.edn:2:5: error: expected ) but found ]"],
  [
    "[[a {}]]",
    { "a.mach.edn": "{mach/import [[b {}]]}", "b.mach.edn": "{mach/import [[a {}]]}" },
    "these imports form a cycle: a.mach.edn → b.mach.edn → a.mach.edn",
  ],
  ["[[e0 {}]]", deep, "imports are nested more than 32 deep"],
])("%s is a located fault", async (imports, files, message) => {
  expect(await importing(imports).write(files).mach("greet")).toMatchObject({
    status: 2,
    err: expect.stringContaining(message),
  });
});

const LIBRARY = { "lib/my/text_utils.cljs": '(ns my.text-utils) (println "loaded") (defn shout [s] (str s "!"))' };

test.each(['mach/classpath ["lib"]', 'add #cp "lib"', 'add #cpfile "cp.txt"'])(
  "%s makes namespaces loadable",
  async (entry) => {
    const app = project(`{${entry} t (println (-> "hi" my.text-utils/shout)) plain (println (inc 1))}`, {
      ...LIBRARY,
      "cp.txt": "none:lib\r\n",
    });
    expect([await app.ok("t"), await app.ok("plain")]).toEqual([lines("loaded", "hi!"), "2\n"]);
  },
);

test("mach/require and #eval load at the start of every build", async () => {
  const app = project(
    '{mach/classpath ["lib"] mach/require [[my.text-utils :as u]] load #eval "defs.cljs" t (println (u/shout answer))}',
    { ...LIBRARY, "defs.cljs": "(def answer 42)" },
  );
  expect(await app.ok("t")).toBe(lines("loaded", "42!"));
});

test("a fault in a library is located in its file", async () => {
  const { err } = await project('{mach/classpath ["lib"] t (my.lib/f)}', {
    "lib/my/lib.cljs": "(ns my.lib)\n(defn f [] (nth [] 1))",
  }).mach("t");
  expect(err).toMatch(/^lib\/my\/lib.cljs:2:12: error: t failed: No item 1/);
});

test.skipIf(lacks("jar"))("a jar can be on the classpath", async () => {
  const app = project('{mach/classpath ["lib.jar"] t (println (my.text-utils/shout 1))}', LIBRARY);
  execFileSync("jar", ["cf", "lib.jar", "-C", "lib", "."], { cwd: app.dir });
  expect(await app.ok("t")).toBe(lines("loaded", "1!"));
});
