// What Machfiles and libraries that were written for JUXT mach rely on.
import { expect, test } from "vitest";
import { lines, project } from "./support/project.ts";

const HINTED = `
  (def ^String greeting "^String ;")
  (defonce ^{:tag Long :private true} count-of 2)
  (declare ^java.util.Map later)
  (defprotocol Named (^String name-of [this]))
  (defmulti ^String kind :kind)
  (defn- ^StringBuilder twice "Doubles." {:tag String} [^String text] (str text text \\^))
  (defn ^String hi ^String [^String who] (str (twice who) ^Object [count-of] greeting (:private (meta #'count-of))))`;

test("type hints are ignored in a Machfile, a namespace and a file", async () => {
  const app = project(
    `{defs #eval "defs.cljs"
      t (do (println (hi "a") (greet.core/hi "b") (<! (nbb.core/slurp "hint.cljs"))) (defn ^String own [] ^Object {})
            #$ ["echo" (pr-str (own)) ^String #ref [more]])
      more "| tr '{}' '<>'"}`,
    { "defs.cljs": HINTED, "greet/core.cljc": `(ns greet.core) ${HINTED}`, "hint.cljs": "^String x" },
  );
  expect(await app.ok("t")).toBe(lines("aa^[2]^String ;true bb^[2]^String ;true ^String x", "<>"));
});

test("an error after a type hint is shown where it is", async () => {
  const app = project("{t (bad.core/f)}", {
    "bad/core.cljs": "(ns bad.core)\n(defn ^String\n  f [^String s] (subs nil 1))",
  });
  expect((await app.mach("t")).err).toContain("bad/core.cljs:3:17: error: t failed: ");
});

test("the classpath starts with the project directory", async () => {
  const app = project("{t (println (lumo.classpath/classpath))}");
  expect(await app.ok("t")).toBe(lines(`(${app.dir})`));
});

const ORDERED = `${[..."abcd"].map((name) => `${name} #$ ["echo ${name} >> log"]`).join(" ")}
                 inner {depends [c d]} t {depends [a b inner]}`;

test("mach/juxt and --juxt run depends from right to left", async () => {
  const app = project(`{${ORDERED}}`);
  const order = async (...args) => (await app.ok(...args, "t"), app.takeLog().join(""));
  expect([await order(), await order("--juxt"), await order()]).toEqual(["abcd", "dcba", "abcd"]);
  app.write({ "Machfile.edn": "{mach/juxt true mach/import [[old {}]]}", "old.mach.edn": `{${ORDERED}}` });
  expect(await order()).toBe("dcba");
  app.write({
    "Machfile.edn": "{mach/import [[old {}]] own {depends [a b]}}",
    "old.mach.edn": `{mach/juxt true ${ORDERED}}`,
  });
  expect(await order("own")).toBe("abdc");
});

test("mach/juxt takes a boolean", async () => {
  const { status, err } = await project('{mach/juxt "yes" t (println)}').mach("t");
  expect([status, err.split("\n")[0]]).toEqual([
    2,
    "Machfile.edn:1:12: error: mach/juxt takes true or false, but this is a string",
  ]);
});

const LINT = `{mach/props [level (or strictness 1) unused nowhere]
 lint (println level (for [rule rules] rule) (areduce #js [] i sum 0 sum))
 other (println elsewhere)}`;
const headlines = ({ status, out, err }) => [status, out, ...err.split("\n").filter((line) => /^\S+: /.test(line))];

test("a symbol that an import leaves out is an error, or with --juxt nil and a warning", async () => {
  const app = project("{mach/import [[lint {} :refer [lint]]]}", { "lint.mach.edn": LINT });
  expect(headlines(await app.mach("lint"))).toEqual([2, "", "lint.mach.edn:1:24: error: unknown symbol strictness"]);
  expect(headlines(await app.mach("--check"))).toEqual([
    2,
    "",
    "lint.mach.edn:1:24: error: unknown symbol strictness",
    "lint.mach.edn:2:33: error: unknown symbol rules",
  ]);
  const run = await app.mach("--juxt", "lint");
  expect(headlines(run)).toEqual([
    0,
    "1 () 0\n",
    "lint.mach.edn:1:24: warning: strictness is nil, because the import does not give it",
    "lint.mach.edn:2:33: warning: rules is nil, because the import does not give it",
  ]);
  expect(run.err).toContain("If that is meant, say so in the import: {rules nil}\n");
  expect((await app.mach("--juxt", "--check")).err).toContain("rules is nil, because the import does not give it\n");

  app.write({ "Machfile.edn": "{mach/import [[lint {rules nil strictness 2} :refer [lint]]]}" });
  expect([await app.ok("lint"), await app.ok("--check")]).toEqual(["2 () 0\n", "No faults found in Machfile.edn.\n"]);
});

test("mach/juxt forgives neither the Machfile's own symbols nor an unknown function", async () => {
  const app = project("{mach/juxt true mach/import [[old {}]] own (println typo)}", { "old.mach.edn": "{t (oops 1)}" });
  expect(headlines(await app.mach("own"))).toEqual([
    2,
    "",
    "Machfile.edn:1:53: error: own failed: unknown symbol typo",
  ]);
  expect(headlines(await app.mach("t"))).toEqual([2, "", "old.mach.edn:1:5: error: t failed: unknown symbol oops"]);
});
