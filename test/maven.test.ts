import { createHash } from "node:crypto";
import fs from "node:fs";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { expect, test } from "vitest";
import { compareVersions, isInRange } from "../src/libraries/maven/versions.ts";
import { dependency, manages, needs, parent, repository, under, versions } from "./support/maven.ts";
import { lacks, project, temporaryDirectory } from "./support/project.ts";
import { directoryHandler, filesHandler, serve } from "./support/servers.ts";

const profiles = (...all) =>
  `<profiles>${all.map(([when, body]) => `<profile><activation>${when}</activation>${body}</profile>`).join("")}</profiles>`;
const BY_DEFAULT = "<activeByDefault>true</activeByDefault>";
const UNIX = "<os><family>Unix</family></os>";

function using(url, dependencies, action = '(prn (mapv #(slurp (str % "/id")) (rest (lumo.classpath/classpath))))') {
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
  [
    "a relocation may be to another version",
    '[[g/a "1"]]',
    {
      "a 1": "<distributionManagement><relocation><version>2</version></relocation></distributionManagement>",
      "a 2": "",
    },
    ["a 2"],
  ],
  [
    "a profile is active when all its conditions hold, and then the default one is not",
    '[[g/a "1"]]',
    {
      "a 1": profiles(
        [BY_DEFAULT, needs(dependency("no", "1"))],
        [UNIX, needs(dependency("b", "${v}")) + "<properties><v>1</v></properties>"],
        ["<os><name>!Windows 11</name><arch>!vax</arch></os>", "<properties><v>2</v></properties>"],
        ["<os><family>windows</family></os>", needs(dependency("no", "2"))],
        [`${UNIX}<property><name>unset</name></property>`, needs(dependency("no", "3"))],
        [
          "<property><name>!unset</name></property><file><exists>${env.HOME}</exists></file>",
          needs(dependency("c", "1")),
        ],
        ["<file><missing>${basedir}/x</missing></file>", needs(dependency("no", "4"))],
        ["<jdk>[1,)</jdk>", needs(dependency("no", "5"))],
      ),
      "b 2": "",
      "c 1": "",
    },
    ["a 1", "b 2", "c 1"],
  ],
  [
    "a parent's default profile does not yield to the child's profiles, and a property may be empty",
    '[[g/a "1"]]',
    {
      "a 1": parent("p") + profiles([UNIX, "<properties><suffix/></properties>"]),
      "p 1": profiles([BY_DEFAULT, needs(dependency("b", "1${suffix}"))]),
      "b 1": "",
    },
    ["a 1", "b 1"],
  ],
  [
    "one build of a snapshot can be named",
    '[[g/v "2-20160101.120000-1"]]',
    { "v 2-SNAPSHOT 2-20160101.120000-1": "" },
    ["v 2-SNAPSHOT 2-20160101.120000-1"],
  ],
  ["a range of one version needs no metadata", '[[g/a "[1]"]]', { "a 1": "" }, ["a 1"]],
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
    "1.2b1",
    "1.2",
    "1.2b",
    "1.2-1",
    "1.10",
    "1.99999999999999999998",
    "1.99999999999999999999",
  ];
  expect(ordered.toReversed().sort(compareVersions)).toEqual(ordered);
  expect(["1", "1.1", "1.2"].map((version) => isInRange(version, "(,1.0],[1.2,)"))).toEqual([true, false, true]);
  expect(["1.1", "1.2-rc1", "1.2.9", "1.3"].filter((version) => isInRange(version, "[1.2.*]"))).toEqual([
    "1.2-rc1",
    "1.2.9",
  ]);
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

const inM2 = (app, files) => app.write(under(`${app.env.HOME}/.m2/repository`, files));

test("checksums in ~/.m2 are not checked, as mvn install leaves old ones", async () => {
  const app = using("file:none", '[[g/a "1"]]');
  inM2(app, { ...repository({ "a 1": "" }), "g/a/1/a-1.jar.sha1": "0".repeat(40) });
  expect(await app.ok("t")).toBe('["a 1"]\n');
});

test("the latest build of a snapshot wins, whether installed or deployed, and --refresh looks again", async () => {
  const deployed = (year) => ({
    ...repository({ [`a 1-SNAPSHOT 1-${year}0101.000000-1`]: "" }),
    "g/a/1-SNAPSHOT/maven-metadata.xml": `<metadata><versioning><snapshot><timestamp>${year}0101.000000</timestamp><buildNumber>1</buildNumber></snapshot></versioning></metadata>`,
  });
  const files = deployed(2019);
  const { url, requests } = await serve(filesHandler(files));
  const app = project(`{mach/repositories ["${url}"]
    t {sources [] product "out" produce (.then (mach.maven/jars '[[g/a "1-SNAPSHOT"]]) first)}}`);
  app.env.HOME = temporaryDirectory();
  inM2(app, {
    ...repository({ "a 1-SNAPSHOT": "" }),
    "g/a/1-SNAPSHOT/maven-metadata-local.xml":
      "<metadata><versioning><snapshot><localCopy>true</localCopy></snapshot><lastUpdated>20200101000000</lastUpdated></versioning></metadata>",
  });
  const chosen = async (...flags) => {
    await app.ok(...flags, "t");
    return strFromU8(unzipSync(fs.readFileSync(app.path(app.read("out").trim()))).id);
  };
  expect(await chosen()).toBe("a 1-SNAPSHOT");
  for (const year of [2021, 2022]) {
    Object.assign(files, deployed(year));
    await app.fresh("t");
    expect(await chosen("--refresh")).toBe(`a 1-SNAPSHOT 1-${year}0101.000000-1`);
  }
  requests.length = 0;
  expect(await chosen("--offline", "-B")).toBe("a 1-SNAPSHOT 1-20220101.000000-1");
  expect(requests).toEqual([]);
});

test("a range is looked up in what Maven has downloaded, and a repository that fails is named", async () => {
  const { url } = await serve((_, response) => response.writeHead(401).end());
  const app = using(url, '[[g/a "[1,)"]]');
  const failure = `cannot fetch ${url}/g/a/maven-metadata.xml: the server answered 401 Unauthorized`;
  expect(await app.mach("t")).toMatchObject({ status: 2, err: expect.stringContaining(failure) });
  inM2(app, { ...repository({ "a 1": "" }), "g/a/maven-metadata-central.xml": versions("1", "2") });
  expect(await app.mach("t")).toMatchObject({ out: '["a 1"]\n', err: `A newer g/a [1,) may exist: ${failure}\n` });
});

test("what is no jar is left out by name, and only a war keeps its own needs", async () => {
  const poms = {
    "a 1": needs(dependency("n", "1", "<type>so</type>"), dependency("w", "1", "<type>war</type>")),
    "n 1": needs(dependency("b", "1")),
    "w 1": needs(dependency("no", "1")),
    "b 1": "",
  };
  expect(
    await using("file:repo", '[[g/a "1"]]')
      .write(under("repo", repository(poms)))
      .mach("t"),
  ).toMatchObject({
    out: '["a 1" "b 1"]\n',
    err:
      "Left out g/n 1: it has the type so, and only jars go on a classpath\n" +
      "Left out g/w 1: it has the type war, and only jars go on a classpath\n",
  });
});

test.each([
  ["g/a 1 has the type so, and only jars go on a classpath", "file:repo", '[[g/a "1" :extension "so"]]'],
  ["cannot find g/a$natives 1", "file:repo", '[[g/a "1" :classifier "natives"]]'],
  [
    "cannot fetch s3://127.0.0.1/g/a/1/a-1.pom: only https:, http: and file: repositories are supported",
    "s3://127.0.0.1",
    '[[g/a "1"]]',
  ],
  ["mach.maven/jars has no option :latest", "file:repo", "[]", "(mach.maven/jars [] nil {:latest true})"],
])("%s", async (message, url, dependencies, action = undefined) => {
  const app = using(url, dependencies, action).write(under("repo", repository({ "a 1": "" })));
  expect((await app.mach("t")).err).toContain(`${message}\n`);
});

test.skipIf(lacks("java"))("for a JVM, profiles see the version of java", async () => {
  const poms = {
    "a 1": profiles(
      ["<jdk>[1.7,)</jdk>", needs(dependency("b", "1"))],
      ["<jdk>1.4</jdk>", needs(dependency("no", "1"))],
    ),
    "b 1": "",
  };
  const app = using("file:repo", "[]", `(.then (mach.maven/jars '[[g/a "1"]]) prn)`);
  expect(await app.write(under("repo", repository(poms))).ok("t")).toMatch(/^\["\S+a-1.jar" "\S+b-1.jar"\]\n$/);
});

test("a POM and a #cpfile may be UTF-16", async () => {
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
  const files = repository({ "a 1": needs(dependency("b", "1")), "b 1": "" });
  files["g/a/1/a-1.pom"] = utf16(files["g/a/1/a-1.pom"]);
  const app = using(
    "file:repo",
    '[[g/a "1"]]',
    '(do #cpfile "cp.txt" (prn (mapv #(slurp (str % "/id")) (rest (lumo.classpath/classpath)))))',
  );
  app.write({ ...under("repo", files), "cp.txt": utf16("bibliothèque\r\n"), "bibliothèque/id": "own" });
  expect(await app.ok("t")).toBe('["own" "a 1" "b 1"]\n');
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
