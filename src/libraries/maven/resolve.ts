// Walks the dependency graph breadth first, so that the nearest version wins, and at equal depth the first declared.
import { Fault } from "../../edn/fault.ts";
import { type Dependency, identityOf, nameOf } from "./coordinate.ts";
import { loadPom } from "./pom.ts";
import type { Repositories } from "./repositories.ts";

/** The language itself, and what the runtime has its own version of. */
const SUPPLIED = new Set([
  ...[
    "clojure",
    "clojurescript",
    "core.async",
    "tools.reader",
    "tools.cli",
    "spec.alpha",
    "core.specs.alpha",
    "google-closure-library",
  ].map((name) => `org.clojure:${name}`),
  "andare:andare",
  "funcool:promesa",
  "com.cognitect:transit-cljs",
  "cljs-bean:cljs-bean",
  "applied-science:js-interop",
  "babashka:fs",
  "org.babashka:cli",
]);

const PASSED_ON = ["compile", "runtime"];

export const isSupplied = ({ group, artifact }: Dependency): boolean => SUPPLIED.has(`${group}:${artifact}`);

export interface Jar {
  readonly dependency: Dependency;
  readonly bytes: Buffer;
}

/** Nearest first. What `skips` tells is left out, with all that only it needs. */
export async function resolveDependencies(
  direct: readonly Dependency[],
  repositories: Repositories,
  skips: (dependency: Dependency) => boolean = () => false,
): Promise<Jar[]> {
  const jars: Jar[] = [];
  const chosen = new Set<string>();
  const queue = direct.map((dependency) => ({ dependency, neededBy: "" }));

  const visit = async (dependency: Dependency): Promise<void> => {
    if (skips(dependency) || chosen.has(identityOf(dependency))) return;
    chosen.add(identityOf(dependency));
    if (dependency.version === "")
      throw new Fault(`no version is given for ${dependency.group}/${dependency.artifact}`);
    const exact = { ...dependency, version: await repositories.concreteVersion(dependency) };
    const pom = await loadPom(repositories, exact);
    if (pom?.relocation && identityOf({ ...exact, ...pom.relocation }) !== identityOf(exact))
      return visit({ ...exact, ...pom.relocation });

    const jar =
      exact.type === "pom"
        ? undefined
        : await repositories.artifact(exact, "jar", exact.classifier || (exact.type === "test-jar" ? "tests" : ""));
    if (!(exact.type === "pom" ? pom : jar)) throw repositories.notFound(exact);
    if (jar) jars.push({ dependency: exact, bytes: jar });
    for (const next of pom?.dependencies ?? []) {
      if (next.optional || !PASSED_ON.includes(next.scope) || isExcluded(next, exact.exclusions)) continue;
      queue.push({
        dependency: { ...next, exclusions: [...exact.exclusions, ...next.exclusions] },
        neededBy: nameOf(exact),
      });
    }
  };

  for (const { dependency, neededBy } of queue) {
    await visit(dependency).catch((error: Error) => {
      if (neededBy) error.message += ` (needed by ${neededBy})`;
      throw error;
    });
  }
  return jars;
}

function isExcluded({ group, artifact }: Dependency, exclusions: readonly string[]): boolean {
  return [`${group}:${artifact}`, `${group}:*`, `*:${artifact}`, "*:*"].some((pattern) => exclusions.includes(pattern));
}
