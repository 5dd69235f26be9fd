// The classpath of a list of dependencies, resolved again only when the list changes.
import fs from "node:fs";
import path from "node:path";
import { writeAtomically } from "../../files/atomic.ts";
import { hashOf } from "../../files/hash.ts";
import { STATE_DIRECTORY } from "../../files/paths.ts";
import { makeStateDirectory } from "../../files/state-directory.ts";
import { isInstalled } from "../installed.ts";
import type { Network } from "../network.ts";
import type { Dependency } from "./coordinate.ts";

export async function mavenClasspath(
  dependencies: readonly Dependency[],
  repositories: readonly string[] | undefined,
  network: Network,
): Promise<string[]> {
  const name = `classpath-v1-${hashOf(JSON.stringify([dependencies, repositories])).slice(0, 16)}.json`;
  const remembered =
    network.refresh && !network.offline ? undefined : recall(path.join(STATE_DIRECTORY, "maven", name));
  if (remembered) return remembered;
  const [{ Repositories }, { resolveDependencies }] = await Promise.all([
    import("./repositories.ts"),
    import("./resolve.ts"),
  ]);
  const directories = await resolveDependencies(dependencies, new Repositories(repositories, network));
  writeAtomically(path.join(makeStateDirectory("maven"), name), JSON.stringify(directories));
  return directories;
}

function recall(file: string): string[] | undefined {
  try {
    const directories: string[] = JSON.parse(fs.readFileSync(file, "utf8"));
    return directories.every(isInstalled) ? directories : undefined;
  } catch {
    return undefined;
  }
}
