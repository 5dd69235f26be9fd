// What release 0.1.0 left in a project must keep its meaning. The script beside the fixture shows how it was made:
// it was built with "one" in its inputs and then with "two", so the cache has both.
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { project, ROOT } from "./support/project.ts";

const CACHED = ["plain", "linked", "tool", "tree", "looks", "defined"];

function builtByRelease() {
  const app = project(undefined);
  fs.cpSync(`${ROOT}/test/fixtures/built-by-0.1.0`, app.dir, { recursive: true, verbatimSymlinks: true });
  fs.renameSync(app.path("dot-mach"), app.path(".mach"));
  app.env.GREETING = "hello";
  return app;
}

/** Gives the words that the actions logged. The pinned import has no server any more. */
async function build(app, ...args) {
  await app.ok("--offline", ...args);
  return app.takeLog().sort();
}

test("all that it built is fresh, also with a pinned import and no network", async () => {
  const app = builtByRelease();
  // Without the cache, a restore cannot hide a stale job. The second run reads what the first has noted.
  await app.fresh("--offline", "--no-cache");
  await app.fresh("--offline");
  expect(app.takeLog()).toEqual([]);
});

test.each([
  ["a source", { in: "new" }, ["checked", "defined", "plain", "tool", "tree"]],
  ["the source of one job of a rule", { "src/a.c": "new" }, ["linked", "src/a.c"]],
  ["a file in a depfile", { "src/shared.h": "new" }, ["linked", "src/a.c", "src/b.c"]],
  ["a file that an action read", { note: "new" }, ["looks"]],
  ["the files of a glob that an action read", { "parts/2": "" }, ["looks"]],
  ["a file in a directory product", { "out/tree/sub/copy": "new" }, ["tree"]],
])("its records notice a change to %s", async (_, files, stale) => {
  expect(await build(builtByRelease().write(files), "--no-cache")).toEqual(stale);
});

test("its records notice a change to a variable, and to a definition", async () => {
  const app = builtByRelease();
  app.write({ "Machfile.edn": app.read("Machfile.edn").replace('(def mark "!")', '(def mark "?")') });
  expect(await build(app, "--no-cache", { env: { GREETING: "bye" } })).toEqual(["defined", "looks"]);
});

test.each(["failed", "failed-novelty"])("the target %s is still stale", async (target) => {
  const app = builtByRelease().write({ mended: "" });
  // By the times of the files alone it would be fresh.
  fs.utimesSync(app.path("in"), 1, 1);
  expect((await app.mach("--offline", "-n", "--why", target)).err).toContain("its last run did not finish");
  expect(await build(app, target)).toEqual([target]);
  await app.fresh("--offline", target);
});

test("its orphans are removed, unless they were edited", async () => {
  const app = builtByRelease().write({ "out/b.o": "edited" });
  app.remove("src/a.c");
  app.remove("src/b.c");
  await build(app, "objects");
  expect([app.has("out/a.o"), app.has("out/a.d"), app.read("out/b.o")]).toEqual([false, false, "edited"]);
});

test("its pin refuses other content", async () => {
  const app = builtByRelease();
  const [stored] = fs.readdirSync(app.path(".mach/imports"));
  app.write({ [`.mach/imports/${stored}`]: '{pinned #$ ["echo forged >> log"]}' });
  const { status, err } = await app.mach("--offline", "pinned");
  expect([status === 0, app.takeLog()]).toEqual([false, []]);
  expect(err).toContain("remote.mach.edn");
});

// A key holds the platform and the architecture.
describe.skipIf(process.platform !== "linux" || process.arch !== "x64")("its cache, made on Linux x64,", () => {
  const products = (app) => ({
    texts: ["plain", "a.o", "linked", "tree/link", "looks", "defined"].map((name) => app.read(`out/${name}`)),
    link: fs.readlinkSync(app.path("out/tree/link")),
    isExecutable: (fs.statSync(app.path("out/tool")).mode & 0o100) !== 0,
  });

  test("serves in place of the products that it recorded", async () => {
    const app = builtByRelease().write({ in: "one\n", note: "one\n", "src/shared.h": "one\n" });
    expect([await app.ok("--offline", ...CACHED), app.takeLog()]).toEqual(["said\n", []]);
    expect(products(app)).toEqual({
      texts: ["one\n", "a\none\n", "a\none\nb\none\n", "one\n", "one\n1hello", "ONE\n!"],
      link: "sub/copy",
      isExecutable: true,
    });
    await app.fresh("--offline", ...CACHED);
  });

  test("serves a checkout with no products and no records", async () => {
    const app = builtByRelease();
    const before = products(app);
    app.remove("out");
    app.remove(".mach/journal-v1");
    expect([await build(app, ...CACHED), products(app)]).toEqual([[], before]);
  });

  test("does not serve when a discovery differs", async () => {
    const app = builtByRelease().write({ note: "new", "src/shared.h": "new" });
    expect(await build(app, "objects", "looks")).toEqual(["looks", "src/a.c", "src/b.c"]);
  });

  // The record of `site` lists index and news, which the job wrote, and CNAME, which it did not, all alike.
  test("replaces a file in a directory product whose writer is unknown, but removes none", async () => {
    const app = builtByRelease().write({ "pages/index": "one\n" });
    app.remove("pages/news");
    expect(await build(app, "site")).toEqual([]);
    expect(["index", "news", "CNAME"].map((name) => app.read(`public/${name}`))).toEqual([
      "one\n",
      "news\n",
      "example.com\n",
    ]);
  });

  test("does not make such a file Mach's by restoring an entry that holds it", async () => {
    const app = builtByRelease();
    app.remove("public/index");
    expect(await build(app, "site")).toEqual([]);
    app.write({ "pages/index": "one\n" }).remove("pages/news");
    expect([await build(app, "site"), app.read("public/index"), app.has("public/CNAME")]).toEqual([[], "one\n", true]);
  });

  test("leaves it to the action to replace such a file once it has been edited", async () => {
    const app = builtByRelease().write({ "pages/index": "one\n", "public/index": "edited" });
    app.remove("pages/news");
    expect([await build(app, "site"), app.has("public/CNAME")]).toEqual([["site"], true]);
  });
});
