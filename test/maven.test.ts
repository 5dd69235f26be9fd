import { createHash } from "node:crypto";
import fs from "node:fs";
import { strToU8, zipSync } from "fflate";
import { expect, test } from "vitest";
import { compareVersions, isInRange } from "../src/libraries/maven/versions.ts";
import { project, temporaryDirectory } from "./support/project.ts";
import { directoryHandler, filesHandler, serve } from "./support/servers.ts";

const dependency = (name, version = "", more = "") =>
  `<dependency><groupId>g</groupId><artifactId>${name}</artifactId>${version && `<version>${version}</version>`}${more}</dependency>`;
const needs = (...all) => `<dependencies>${all.join("")}</dependencies>`;
const manages = (...all) => `<dependencyManagement>${needs(...all)}</dependencyManagement>`;
const parent = (name) => `<parent><groupId>g</groupId><artifactId>${name}</artifactId><version>1</version></parent>`;
const versions = (...all) =>
  `<metadata><versioning><versions>${all.map((v) => `<version>${v}</version>`).join("")}</versions></versioning></metadata>`;

/** From "name version" to the body of its POM. Each jar holds a file `id` with that text. */
function repository(poms) {
  const files = {};
  for (const [id, body] of Object.entries(poms)) {
    const [name, version, stamp = version] = id.split(" ");
    files[`g/${name}/${version}/${name}-${stamp}.pom`] =
      `<?xml version="1.0"?>\n<project xmlns="urn:pom">${body}<name/></project>`;
    files[`g/${name}/${version}/${name}-${stamp}.jar`] = zipSync({ id: strToU8(id) });
  }
  return files;
}

function using(url, dependencies, action = '(prn (mapv #(slurp (str % "/id")) (lumo.classpath/classpath)))') {
  const app = project(
    `{mach/repositories ["${url}"] mach/dependencies ${dependencies} t ${action} other (println (inc 1))}`,
  );
  app.env.HOME = temporaryDirectory();
  return app;
}

test.each([
  [
    "the nearest version wins",
    '[[g/a "1"] [g/b "1"]]',
    {
      "a 1": needs(dependency("c", "1")),
      "b 1": needs(dependency("d", "1")),
      "c 1": needs(dependency("d", "2")),
      "d 1": "",
      "d 2": "",
    },
    ["a 1", "b 1", "c 1", "d 1"],
  ],
  [
    "at equal depth the first wins, and cycles end",
    '[[g/a "1"] [g/b "1"]]',
    { "a 1": needs(dependency("d", "1")), "b 1": needs(dependency("d", "2")), "d 1": needs(dependency("a", "9")) },
    ["a 1", "b 1", "d 1"],
  ],
  [
    "only compile and runtime dependencies that are not optional are passed on",
    '[[g/a "1"] [org.clojure/clojure "1.9.0"]]',
    {
      "a 1": needs(
        ...["test", "provided", "runtime"].map((scope) => dependency(scope, "1", `<scope>${scope}</scope>`)),
        dependency("o", "1", "<optional>true</optional>"),
      ),
      "runtime 1": "",
    },
    ["a 1", "runtime 1"],
  ],
  [
    "exclusions reach all the way down",
    '[[g/a "1" :exclusions [g/x]]]',
    {
      "a 1": needs(
        dependency("b", "1"),
        dependency(
          "c",
          "1",
          "<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>",
        ),
      ),
      "b 1": needs(dependency("x", "1")),
      "c 1": needs(dependency("y", "1")),
    },
    ["a 1", "b 1", "c 1"],
  ],
  [
    "a parent gives dependencies, managed versions and properties, and the child's win",
    '[[g/a "3"]]',
    {
      "a 3": `${parent("p")}<properties><v>2</v></properties>${needs(dependency("b"), dependency("t"))}`,
      "p 1": `<properties><v>1</v><b.version>\${v}</b.version></properties>${manages(dependency("b", "${b.version}"), dependency("t", "1", "<scope>test</scope>"))}${needs(dependency("c", "${project.version}"))}`,
      "b 2": "",
      "c 3": "",
    },
    ["a 3", "b 2", "c 3"],
  ],
  [
    "a BOM is imported",
    '[[g/a "1"]]',
    {
      "a 1": manages(dependency("bom", "1", "<type>pom</type><scope>import</scope>")) + needs(dependency("b")),
      "bom 1": manages(dependency("b", "5")),
      "b 5": "",
    },
    ["a 1", "b 5"],
  ],
  [
    "a relocation is followed",
    '[[g/a "1"]]',
    {
      "a 1": "<distributionManagement><relocation><artifactId>b</artifactId></relocation></distributionManagement>",
      "b 1": "",
    },
    ["b 1"],
  ],
  ["RELEASE is the highest version that is no snapshot", '[[g/v "RELEASE"]]', { "v 1.10": "" }, ["v 1.10"]],
  [
    "a range takes the highest version in it",
    '[[g/a "1"]]',
    { "a 1": needs(dependency("v", "[1.2,1.10)")), "v 1.9": "" },
    ["a 1", "v 1.9"],
  ],
  [
    "a snapshot is found by its time stamp",
    '[[g/v "2-SNAPSHOT"]]',
    { "v 2-SNAPSHOT 2-20170301.120000-7": "" },
    ["v 2-SNAPSHOT 2-20170301.120000-7"],
  ],
])("%s", async (_, dependencies, poms, expected) => {
  const { url } = await serve(
    filesHandler({
      ...repository(poms),
      "g/v/maven-metadata.xml": versions("1.2", "1.9", "1.10", "2-SNAPSHOT"),
      "g/v/2-SNAPSHOT/maven-metadata.xml":
        "<metadata><versioning><snapshot><timestamp>20170301.120000</timestamp><buildNumber>7</buildNumber></snapshot></versioning></metadata>",
    }),
  );
  expect(await using(url, dependencies).ok("t")).toBe(`[${expected.map((id) => `"${id}"`).join(" ")}]\n`);
});

test("versions are in Maven's order", () => {
  const ordered = [
    "1-alpha-2",
    "1-alpha10",
    "1-beta",
    "1.0-RC1",
    "1-SNAPSHOT",
    "1.0",
    "1-sp",
    "1-zebra",
    "1.0.1",
    "1.2",
    "1.10",
  ];
  expect(ordered.toReversed().sort(compareVersions)).toEqual(ordered);
  expect(["1", "1.1", "1.2"].map((version) => isInRange(version, "(,1.0],[1.2,)"))).toEqual([true, false, true]);
});

test("nothing is fetched for a target that needs no library, or a second time", async () => {
  const files = repository({ "a 1": "" });
  files["g/a/1/a-1.jar.sha1"] = `${createHash("sha1").update(files["g/a/1/a-1.jar"]).digest("hex")}  a-1.jar\n`;
  const { url, requests } = await serve(filesHandler(files));
  const app = using(url, '[[g/a "1"]]');
  await app.ok("other");
  expect((await app.mach("--offline", "t")).err).toContain("g/a 1 has not been fetched yet, and --offline forbids it");
  expect(requests).toEqual([]);
  await app.ok("t");
  requests.length = 0;
  await app.ok("t");
  expect(requests).toEqual([]);
});

test("~/.m2 comes first, and file: repositories work", async () => {
  const app = using("file:repo", '[[g/a "1"] [g/b "1"]]');
  for (const [file, content] of Object.entries(repository({ "a 1": "" })))
    app.write({ [`${app.env.HOME}/.m2/repository/${file}`]: content, [`repo/${file}`]: "never read" });
  for (const [file, content] of Object.entries(repository({ "b 1": "" }))) app.write({ [`repo/${file}`]: content });
  expect(await app.ok("t")).toBe('["a 1" "b 1"]\n');
});

test.each([
  ["does not match its sha1 checksum", { "g/a/1/a-1.jar.sha1": "0".repeat(40) }],
  [
    "its entry ../../../escaped would land outside its directory",
    { "g/a/1/a-1.jar": zipSync({ "../../../escaped": strToU8("x") }) },
  ],
  ["cannot unpack g/a 1", { "g/a/1/a-1.jar": "not a zip" }],
  ["cannot read g/a/1/a-1.pom", { "g/a/1/a-1.pom": "<project><oops></project>" }],
  ["cannot find g/gone 1 (needed by g/a 1)", repository({ "a 1": needs(dependency("gone", "1")) })],
  ['"../.." cannot be part of a Maven coordinate', repository({ "a 1": needs(dependency("b", "../..")) })],
  ["the POM of g/a 1 is its own ancestor", repository({ "a 1": parent("a") })],
])("%s", async (message, files) => {
  const { url } = await serve(filesHandler({ ...repository({ "a 1": "" }), ...files }));
  const app = using(url, '[[g/a "1"]]');
  expect(await app.mach("t")).toMatchObject({ status: 2, err: expect.stringContaining(message) });
  expect(app.has("escaped")).toBe(false);
});

const DEBIAN = "/usr/share/maven-repo";

test.skipIf(!process.env.CI && !fs.existsSync(`${DEBIAN}/medley`))("Debian's medley runs", async () => {
  const { url } = await serve(directoryHandler(DEBIAN));
  const version = fs.readdirSync(`${DEBIAN}/medley/medley`).find((name) => /^\d/.test(name));
  expect(await using(url, `[[medley "${version}"]]`, "(prn (medley.core/map-vals inc {:a 1}))").ok("t")).toBe(
    "{:a 2}\n",
  );
});
