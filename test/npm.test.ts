import fs from "node:fs";
import { expect, test } from "vitest";
import { project } from "./support/project.ts";
import { installedVersion, startRegistry } from "./support/registry.ts";

test("a package is installed privately, when it is first needed", async () => {
  const { env, requests } = await startRegistry("picomatch");
  const app = project(
    `{mach/npm [["picomatch" "${installedVersion("picomatch")}"]] other (println (inc 1))
      t (println (.isMatch (js/require "picomatch") "a.c" "*.c") (js/require "own"))
      u (do (require '["picomatch$default" :as match]) (println ((match "*.h") "a.c")))}`,
    { "package.json": "{}", "node_modules/own/index.js": "module.exports = 'own'" },
  );
  await app.ok("other", { env });
  expect(requests).toEqual([]);
  expect(await app.ok("t", { env })).toBe("true own\n");
  expect(await app.mach("--offline", "u", { env })).toEqual({ status: 0, out: "false\n", err: "" });
  expect([app.read("package.json"), fs.readdirSync(app.path("node_modules"))]).toEqual(["{}", ["own"]]);
});

test("a package that cannot be had is a located fault, and leaves nothing behind", async () => {
  const { env } = await startRegistry();
  const app = project('{mach/npm [["absent" "1.0.0"]] t (js/require "absent")}');
  expect((await app.mach("-s", "t", { env })).err).toMatch(
    /^Machfile.edn:1:11: error: t failed: npm could not install absent@1.0.0\n[^]*404/,
  );
  expect(fs.readdirSync(app.path(".mach/npm"))).toEqual([]);
});
