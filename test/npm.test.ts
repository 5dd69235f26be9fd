import fs from "node:fs";
import { expect, test } from "vitest";
import { project, temporaryDirectory } from "./support/project.ts";
import { installedVersion, startRegistry } from "./support/registry.ts";
import { freePort } from "./support/servers.ts";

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

/** The registry is named nowhere but in the npmrc that the test writes. Should that be missed, a closed port answers. */
async function withoutRegistry(machfile, files = {}) {
  const { url, env } = await startRegistry("picomatch");
  const app = project(machfile, files);
  for (const name of Object.keys(app.env)) if (/^npm_config_/i.test(name)) delete app.env[name];
  const closed = `http://127.0.0.1:${await freePort()}`;
  Object.assign(app.env, env, {
    HOME: temporaryDirectory(),
    PREFIX: app.path("../global"),
    npm_config_registry: undefined,
    npm_config_https_proxy: closed,
    npm_config_noproxy: "127.0.0.1",
    npm_config_fetch_retries: "0",
  });
  return { app, setting: `registry=${url}\n` };
}

const PICOMATCH = `["picomatch" "${installedVersion("picomatch")}"]`;

test("the global npmrc applies", async () => {
  const { app, setting } = await withoutRegistry(
    `{mach/npm [${PICOMATCH}] t (println (fn? (js/require "picomatch")))}`,
  );
  expect(await app.write({ "../global/etc/npmrc": setting }).ok("t")).toBe("true\n");
});

test.each([
  ["with", ""],
  [
    "without",
    `const fs = require("fs"), refusal = () => Object.assign(new Error("no links here"), { code: "EPERM" });
     fs.symlinkSync = () => { throw refusal() };
     fs.symlink = (...args) => args.at(-1)(refusal());
     fs.promises.symlink = async () => fs.symlinkSync();`,
  ],
])("on a disk %s symbolic links, the project's npmrc applies and is not kept", async (_, disk) => {
  const { app, setting } = await withoutRegistry(
    `{mach/npm [${PICOMATCH} ["tool" "file:tool"]] t (println (fn? (js/require "picomatch")) (js/require "tool"))}`,
    {
      "disk.js": disk,
      "tool/package.json": '{"name": "tool", "version": "1.0.0", "bin": "index.js"}',
      "tool/index.js": "module.exports = 'tool'",
    },
  );
  const env = { NODE_OPTIONS: `--require ${app.path("disk.js")}` };
  expect(await app.write({ ".npmrc": setting }).ok("t", { env })).toBe("true tool\n");
  const [installed] = fs.readdirSync(app.path(".mach/npm"));
  expect(fs.readdirSync(app.path(`.mach/npm/${installed}`))).toEqual([".mach-seal", "node_modules", "package.json"]);
});
