// The clojure extension's reading of project.clj and deps.edn. No JVM is needed.
import path from "node:path";
import { parseEDNString } from "edn-data";
import { strToU8, zipSync } from "fflate";
import { expect, test } from "vitest";
import { dependency, needs, repository, under } from "./support/maven.ts";
import { project, temporaryDirectory } from "./support/project.ts";
import { filesHandler, serve } from "./support/servers.ts";

const CLOJURE = { "org/clojure/clojure/1.11.1/clojure-1.11.1.jar": "" };
const RECORDER = '#!/bin/sh\necho "$*"';
const plain = (...ids) => Object.fromEntries(ids.map((id) => [id, ""]));

function clojureProject(files, poms = {}, imports = "{}") {
  const app = project(`{mach/repositories ["file:repo"] mach/import [[clojure ${imports}]]}`, {
    ...under("repo", { ...CLOJURE, ...repository(poms) }),
    "node_modules/.bin/java": RECORDER,
    ...files,
  });
  app.env.HOME = temporaryDirectory();
  return app;
}

/** Each as one line, with jars by their bare names and without Clojure's. */
async function classpaths(app) {
  await app.ok("classpath");
  const all = parseEDNString(app.read("target/classpath.edn"), { mapAs: "object", keywordAs: "string" });
  const line = (entries) =>
    entries
      ?.map((entry) => (entry.startsWith(".mach/") ? path.basename(entry, ".jar") : entry))
      .filter((entry) => entry !== "clojure-1.11.1")
      .join(" ");
  return Object.fromEntries(["main", "compile", "run", "test"].map((purpose) => [purpose, line(all[purpose])]));
}

test("project.clj: each target has Leiningen's profiles", async () => {
  const files = {
    "project.clj": `(defproject p "1" :dependencies [[g/a "1" :exclusions [g/x]]] :jar-exclusions [#"\\Qa\\E++"]
      :profiles {:provided {:dependencies [[g/p "1"]]}
                 :uberjar {:resource-paths ^:replace ["prod"]}
                 :dev [:project/dev :profiles/dev :undefined]
                 :project/dev {:source-paths ["dev"] :dependencies [[g/a "2"]]}
                 :profiles/dev {:source-paths ["never"]}
                 :test {:test-paths ["it"] :dependencies [^:displace [g/a "3"] ["g/t" "1"]]}})`,
    "profiles.clj": '{:profiles/dev {:source-paths ["mine"]}}',
    "checkouts/lib/project.clj": '(defproject lib "1" :test-paths [] :resource-paths [] :profiles {:base {}})',
  };
  const poms = { ...plain("a 1", "p 1", "t 1"), "a 2": needs(dependency("x", "1")) };
  expect(await classpaths(clojureProject(files, poms))).toEqual({
    main: "src prod a-1",
    compile: "src prod a-1 p-1",
    run: "test mine dev src dev-resources resources checkouts/lib/src a-2 p-1",
    test: "it test mine dev src dev-resources resources checkouts/lib/src a-2 p-1 t-1",
  });
});

test("project.clj: managed dependencies, exclusions, classifiers and computed versions", async () => {
  const files = {
    "project.clj": `(def major "1") (def unused (launch!))
      (let [v (.trim (slurp "VERSION"))]
        (defproject p ~(launch!) :description ~unused :exclusions [g/x]
          :managed-dependencies [[g/a ~major] [g/b ~(or (System/getenv "UNSET") v) :exclusions [g/y]] [g/c "9"]]
          :dependencies [[g/a] [g/c "1"] [g/c #=(str 1) :classifier "natives"]]))`,
    VERSION: "2\n",
    "repo/g/c/1/c-1-natives.jar": "",
  };
  const poms = {
    "a 1": needs(dependency("b", "1"), dependency("x", "1")),
    "b 2": needs(dependency("y", "1")),
    ...plain("b 3", "c 1"),
  };
  const app = clojureProject(files, poms);
  expect((await classpaths(app)).main).toBe("src resources a-1 c-1 c-1-natives b-2");
  expect((await classpaths(app.write({ VERSION: "3" }))).main).toBe("src resources a-1 c-1 c-1-natives b-3");
});

test("project.clj: :jvm-opts, :main and :aot reach java", async () => {
  const app = clojureProject({
    "project.clj": `(defproject p "1" :jvm-opts ["-Da"] :main a.dev :global-vars {*warn-on-reflection* true}
      :profiles {:dev {:jvm-opts ["-Db"]} :uberjar {:main a.main :aot :all}})`,
    "src/a/other_one.clj": "(ns a.other-one)",
    "src/data_readers.clj": "{}",
  });
  expect(await app.ok("run")).toMatch(/^-Da -Db -cp \S+ clojure.main -m a.dev$/m);
  expect(await app.ok("aot")).toMatch(/^-Da -Dclojure\S+ -cp \S+ clojure.lang.Compile a.main a.other-one$/m);
});

test("project.clj: a repository's credentials come from the environment, and are not stored", async () => {
  const files = filesHandler(repository({ "a 1": "" }));
  const { url } = await serve((request, response) =>
    request.headers.authorization === `Basic ${btoa("me:s3/cr@t")}`
      ? files(request, response)
      : response.writeHead(404).end(),
  );
  const app = clojureProject({
    "project.clj": `(defproject p "1" :dependencies [[g/a "1"]]
      :repositories [["own" {:url "${url}" :username "me" :password [:gpg :env/secret]}]])`,
  });
  app.env.SECRET = "s3/cr@t";
  expect((await classpaths(app)).main).toBe("src resources a-1");
  expect(app.read("target/classpath.edn") + app.read(".mach/journal-v1")).not.toMatch(/s3(\/|%2F)cr/);
});

test("deps.edn: the project's version wins, then the newest, and only what all paths exclude is left out", async () => {
  const excluding = "<exclusions><exclusion><groupId>g</groupId><artifactId>x</artifactId></exclusion></exclusions>";
  const poms = {
    "a 1": needs(dependency("b", "9"), dependency("n", "1.9"), dependency("s", "1", excluding)),
    "b 1": needs(dependency("c", "1")),
    "c 1": needs(dependency("n", "1.10"), dependency("s", "1")),
    "n 1.9": needs(dependency("old", "1")),
    "s 1": needs(dependency("x", "1")),
    ...plain("n 1.10", "old 1", "x 1"),
  };
  const app = clojureProject({ "deps.edn": '{:deps {g/b #:mvn{:version "1"} g/a {:mvn/version "1"}}}' }, poms);
  expect((await classpaths(app)).main.split(" ").sort()).toEqual(["a-1", "b-1", "c-1", "n-1.10", "s-1", "src", "x-1"]);
});

test("deps.edn: the :test alias adds, overrides and gives defaults", async () => {
  const files = {
    "deps.edn": `{:paths [:code] :deps {g/a {:mvn/version "1"} g/a$natives {:mvn/version "1"}}
      :aliases {:code ["clj" "cljc"] :1.10 {}
                :test {:extra-paths ["spec"] :jvm-opts ["-Da"] :override-deps {g/b {:mvn/version "0"}} :default-deps {g/t {:mvn/version "1"}}
                       :extra-deps {g/t nil io.github.cognitect-labs/test-runner {:git/tag "v1" :git/sha "0"}}}}}`,
    "repo/g/a/1/a-1-natives.jar": "",
  };
  const app = clojureProject(files, { "a 1": needs(dependency("b", "1")), ...plain("b 0", "b 1", "t 1") });
  expect(await classpaths(app)).toMatchObject({
    main: "clj cljc a-1 a-1-natives b-1",
    test: "spec clj cljc a-1 a-1-natives t-1 b-0",
  });
  expect(await app.ok("test")).toMatch(/^-Da -cp .* spec$/m);
});

test("deps.edn: local libraries bring their needs, stand in for jars, and may form a circle", async () => {
  const files = {
    "deps.edn": `{:deps {g/a {:mvn/version "1"} g/one {:local/root "one" :exclusions [g/x]} g/j {:local/root "j.jar"}}}`,
    "one/deps.edn": `{:deps {g/a {:mvn/version "2"} g/x {:mvn/version "1"} g/two {:local/root "../two"}}}`,
    "two/deps.edn": `{:paths ["lib"] :deps {g/one {:local/root "../one"} g/b {:mvn/version "1"}}}`,
    "j.jar": zipSync({ "META-INF/maven/g/j/pom.xml": strToU8(`<project>${needs(dependency("c", "1"))}</project>`) }),
  };
  const poms = { "a 1": needs(dependency("two", "1")), "b 1": needs(dependency("x", "1")), "c 1": "" };
  expect((await classpaths(clojureProject(files, poms))).main).toBe("src j.jar one/src two/lib a-1 b-1 c-1");
});

test("a refusal stops only the targets that it concerns, and a key can be ignored", async () => {
  const files = { "project.clj": '(defproject p "1" :main a :profiles {:test {:injections [(prn 1)]}})' };
  const refusal =
    "project.clj: :injections is not supported; to go on without it, import clojure with {ignore [:injections]}";
  const app = clojureProject(files);
  expect(await app.mach("run")).toMatchObject({
    status: 0,
    err: expect.stringContaining(`${refusal} (this stops test)\n`),
  });
  expect(await app.mach("test")).toMatchObject({ status: 1, err: expect.stringContaining(`${refusal}\n`) });
  expect(await clojureProject(files, {}, "{ignore [:injections]}").ok("test")).toContain("run_tests.clj test");
});

const lein = (keys) => ({ "project.clj": `(defproject p "1" ${keys})` });
const deps = (libraries, more = {}) => ({ "deps.edn": `{:deps {${libraries}}}`, ...more });
const everywhere = (profile) => lein(`:profiles {:dev ${profile} :uberjar [:dev]}`);

test.each([
  ["project.clj: cannot evaluate (latest) in :dependencies", lein(":dependencies [[g/a ~(str (latest))]]")],
  [
    "project.clj: g/a has no version, neither in :dependencies nor in :managed-dependencies",
    lein(":dependencies [[g/a]]"),
  ],
  ['project.clj: g/a is not a dependency, such as [aero "1.1.6"]', lein(':dependencies [g/a "1"]')],
  [
    'project.clj: the exclusion [g/x :classifier "c"] has options, which are not supported',
    lein(':dependencies [[g/a "1" :exclusions [[g/x :classifier "c"]]]]'),
  ],
  [
    'project.clj: :aot may be :all or a list of namespaces, and (re-pattern "a.*") is not supported',
    lein(':aot [#"a.*"]'),
  ],
  ["project.clj: the profile :dev includes itself", everywhere("[:dev]")],
  [
    "project.clj: the profile :plugin.x/y comes from a plugin, and plugins are not supported",
    everywhere("[:plugin.x/y]"),
  ],
  [
    "project.clj: :java-source-paths is not supported; to go on without it, import clojure with {ignore [:java-source-paths]}",
    { ...lein(':java-source-paths ["java"]'), "java/A.java": "" },
  ],
  [
    "project.clj: cannot evaluate (def project (change project)) after defproject",
    { "project.clj": '(defproject p "1") (def project (change project))' },
  ],
  ["project.clj: it has no defproject", { "project.clj": "(def a 1)" }],
  ["deps.edn:1:2: Unmatched delimiter: ], expected: } to match { at [1 1]", { "deps.edn": "{]" }],
  ["deps.edn: it must hold a map", { "deps.edn": "[]" }],
  ["deps.edn: :code is neither a path nor an alias for paths", { "deps.edn": "{:paths [:code]}" }],
  ["deps.edn: :classifier is not supported; write g/a$c", deps('g/a {:mvn/version "1" :classifier "c"}')],
  ["deps.edn: the :local/root of g/a, a, does not exist", deps('g/a {:local/root "a"}')],
  [
    "deps.edn: the :local/root of g/a has no deps.edn, and no other project file is supported there",
    deps('g/a {:local/root "a"}', { "a/pom.xml": "" }),
  ],
  [
    "a/deps.edn: g/b has neither :mvn/version nor :local/root, and git dependencies are not supported",
    deps('g/a {:local/root "a"}', { "a/deps.edn": '{:deps {g/b {:git/sha "0"}}}' }),
  ],
])("%s", async (message, files) => {
  expect(await clojureProject(files).mach("classpath")).toMatchObject({
    status: 1,
    err: expect.stringContaining(`${message}\n`),
  });
});

test("default repositories that the project replaces are not among those asked", async () => {
  const app = clojureProject(lein(':repositories ^:replace [["own" "file:repo"]] :dependencies [[g/gone "1"]]'));
  // Should this break, nothing may leave the machine.
  const { url, requests } = await serve(filesHandler({}));
  Object.assign(app.env, { https_proxy: url, npm_config_https_proxy: url, no_proxy: "", NO_PROXY: "" });
  const { err } = await app.write({ "Machfile.edn": "{mach/import [[clojure {}]]}" }).mach("classpath");
  expect([err.match(/Looked in .*/)?.[0], requests]).toEqual(["Looked in ~/.m2/repository, repo", []]);
});
