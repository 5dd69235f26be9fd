// The classpath of a list of dependencies, resolved again only when the list changes.
import fs from "node:fs";
import path from "node:path";
import { writeAtomically } from "../../files/atomic.ts";
import { hashOf } from "../../files/hash.ts";
import { STATE_DIRECTORY } from "../../files/paths.ts";
import type { Root } from "../../files/root.ts";
import { makeStateDirectory } from "../../files/state-directory.ts";
import { install, isInstalled } from "../installed.ts";
import { unpackJar } from "../jar.ts";
import { fetchesAgain, type Network } from "../network.ts";
import { classifierOf, type Dependency, nameOf } from "./coordinate.ts";
import type { Request } from "./fetch.ts";

export async function mavenClasspath(
  root: Root,
  dependencies: readonly Dependency[],
  repositories: readonly string[],
  network: Network,
): Promise<string[]> {
  const name = `classpath-v1-${hashOf(JSON.stringify([dependencies, repositories])).slice(0, 16)}.json`;
  const remembered = fetchesAgain(network) ? undefined : recall(root, name);
  if (remembered) return remembered;
  const { fetchJars } = await import("./fetch.ts");
  const jars = await fetchJars(root, { direct: dependencies, repositories, forJava: false }, network);
  const directories = jars.map(({ dependency, bytes }) => unpackJar(root, nameOf(dependency), bytes));
  writeAtomically(path.join(makeStateDirectory(root, "maven"), name), JSON.stringify(directories));
  return directories;
}

/** For a JVM: whole jars, and Clojure itself among them. */
export async function mavenJars(root: Root, request: Omit<Request, "forJava">, network: Network): Promise<string[]> {
  const { fetchJars } = await import("./fetch.ts");
  const jars = await fetchJars(root, { ...request, forJava: true }, network);
  return jars.map(({ dependency, bytes }) => {
    const name = `${[dependency.artifact, dependency.version, classifierOf(dependency)].filter(Boolean).join("-")}.jar`;
    return path.join(
      install(root, "maven", hashOf(name + hashOf(bytes)).slice(0, 16), (directory) =>
        fs.writeFileSync(path.join(directory, name), bytes),
      ),
      name,
    );
  });
}

function recall(root: Root, name: string): string[] | undefined {
  const file = path.join(root.path, STATE_DIRECTORY, "maven", name);
  try {
    const directories: string[] = JSON.parse(fs.readFileSync(file, "utf8"));
    return directories.every((directory) => isInstalled(root.absolute(directory))) ? directories : undefined;
  } catch {
    return undefined;
  }
}
