// An npm registry on loopback, which serves real packages out of this project's node_modules.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { ROOT, temporaryDirectory } from "./project.ts";
import { filesHandler, serve } from "./servers.ts";

export async function startRegistry(...names) {
  const files = {};
  const registry = await serve(filesHandler(files));
  for (const name of names) {
    const directory = temporaryDirectory();
    fs.cpSync(`${ROOT}/node_modules/${name}`, `${directory}/package`, { recursive: true });
    const manifest = JSON.parse(fs.readFileSync(`${directory}/package/package.json`, "utf8"));
    files[`${name}.tgz`] = execFileSync("tar", ["-czf", "-", "-C", directory, "package"], { maxBuffer: Infinity });
    const versions = { [manifest.version]: { ...manifest, dist: { tarball: `${registry.url}/${name}.tgz` } } };
    files[name] = JSON.stringify({ name, "dist-tags": { latest: manifest.version }, versions });
  }
  const quiet = { npm_config_audit: "false", npm_config_fund: "false", npm_config_update_notifier: "false" };
  return { ...registry, env: { ...quiet, npm_config_registry: registry.url, npm_config_cache: temporaryDirectory() } };
}

export const installedVersion = (name) =>
  JSON.parse(fs.readFileSync(`${ROOT}/node_modules/${name}/package.json`, "utf8")).version;

/** The bundled extensions use a project's own packages where the versions match, so nothing is fetched. */
export function withPackages(project) {
  fs.symlinkSync(`${ROOT}/node_modules`, project.path("node_modules"));
  project.env.npm_config_offline = "true";
  return project;
}
