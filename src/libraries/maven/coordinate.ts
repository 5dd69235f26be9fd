// How Maven names an artifact, and a dependency on one.
import { Fault } from "../../edn/fault.ts";

export interface Coordinate {
  readonly group: string;
  readonly artifact: string;
  /** May be `RELEASE`, `LATEST` or a range until it is resolved. */
  readonly version: string;
}

export interface Dependency extends Coordinate {
  readonly classifier: string;
  readonly type: string;
  readonly scope: string;
  readonly optional: boolean;
  /** Each is `group:artifact`, where either may be `*`. */
  readonly exclusions: readonly string[];
}

export function nameOf({ group, artifact, version }: Coordinate): string {
  return `${group}/${artifact} ${version}`;
}

/** The types whose file is a jar, each with the classifier that it implies. */
const JAR_TYPES = new Map(
  Object.entries({
    jar: "",
    bundle: "",
    ejb: "",
    "maven-plugin": "",
    "test-jar": "tests",
    "ejb-client": "client",
    javadoc: "javadoc",
  }),
);

export const isJar = ({ type }: Dependency): boolean => JAR_TYPES.has(type);

/** These archives have their own dependencies inside. */
export const isSelfContained = ({ type }: Dependency): boolean => ["war", "ear", "rar", "par"].includes(type);

export const classifierOf = ({ type, classifier }: Dependency): string => classifier || (JAR_TYPES.get(type) ?? "");

/** Dependencies with the same identity are versions of one another. */
export function identityOf(dependency: Dependency): string {
  const { group, artifact, type } = dependency;
  return `${group}:${artifact}:${isJar(dependency) ? "jar" : type}:${classifierOf(dependency)}`;
}

/** Where in a repository the versions of an artifact are. */
export function directoryOf({ group, artifact }: Coordinate): string {
  return [...group.split("."), artifact].map(checked).join("/");
}

/** These come from other people's POMs, and go into paths. */
export function checked(segment: string): string {
  if (/^[\w+][\w.+~-]*$/.test(segment)) return segment;
  throw new Fault(`${JSON.stringify(segment)} cannot be part of a Maven coordinate`);
}
