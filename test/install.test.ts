// Mach as users get it: packed or from git, into a project or globally, and run outside the checkout.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect, test } from "vitest";
import { lacks, project, ROOT, temporaryDirectory } from "./support/project.ts";
import { startRegistry } from "./support/registry.ts";

const MACHFILE = '{mach/import [[aws {}]] t (println (lumo.io/slurp "in") #$ ["mach --version > /dev/null"])}';

/** Without `prepare`, which would rebuild dist/ under the other tests. */
function pack() {
  const directory = temporaryDirectory();
  const manifest = JSON.parse(fs.readFileSync(`${ROOT}/package.json`, "utf8"));
  for (const name of manifest.files) fs.cpSync(`${ROOT}/${name}`, `${directory}/${name}`, { recursive: true });
  fs.writeFileSync(`${directory}/package.json`, JSON.stringify({ ...manifest, scripts: {} }));
  return `${directory}/${execFileSync("npm", ["pack", "--silent"], { cwd: directory, encoding: "utf8" }).trim()}`;
}

async function installAndRun(source, flags, env) {
  const app = project(MACHFILE, { in: "installed", "package.json": '{"scripts": {"build": "mach t"}}' });
  const prefix = temporaryDirectory();
  const installation = await app.spawn(
    "npm",
    ["install", source, ...flags.map((flag) => flag.replace("PREFIX", prefix))],
    { env },
  ).done;
  expect(installation.status, installation.err).toBe(0);
  const run = flags.includes("--global")
    ? app.spawn(`${prefix}/bin/mach`, ["t"])
    : app.spawn("npm", ["run", "-s", "build"]);
  expect((await run.done).out).toBe("installed \n");
}

const WAYS = [
  ["into a project", []],
  ["globally", ["--global", "--install-links", "--prefix=PREFIX"]],
];

test.each(WAYS)("from npm pack, %s", async (_, flags) => {
  await installAndRun(pack(), flags, (await startRegistry("nbb", "import-meta-resolve")).env);
});

// It installs the last commit and builds it with all the devDependencies, out of the cache that .ci/run has filled.
test.skipIf(lacks("git") || !process.env.CI).each(WAYS)("from git, %s", { timeout: 300_000 }, async (_, flags) => {
  await installAndRun(`git+file://${ROOT}`, [...flags, "--offline"], {});
});
