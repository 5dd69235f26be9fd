// From a list of dependencies to the content of their jars.
import { Fault } from "../../edn/fault.ts";
import type { Root } from "../../files/root.ts";
import { pomInJar } from "../jar.ts";
import type { Network } from "../network.ts";
import { classifierOf, type Dependency, isJar, nameOf } from "./coordinate.ts";
import { Poms } from "./pom.ts";
import { Repositories } from "./repositories.ts";
import { blaming, type Choice, passedOn, resolveDependencies, type Wanted } from "./resolve.ts";
import { isSupplied } from "./supplied.ts";
import { withJava, withoutJava } from "./system.ts";

/** A jar that is in no repository. */
export interface LocalJar {
  readonly name: string;
  readonly bytes: Buffer;
  readonly exclusions: readonly string[];
}

export interface Request extends Omit<Wanted, "skips"> {
  readonly repositories: readonly string[];
  /** What their POMs need is fetched too. */
  readonly localJars?: readonly LocalJar[];
  /** Otherwise the jars are for Mach's own ClojureScript. */
  readonly forJava: boolean;
}

export interface Jar {
  readonly dependency: Dependency;
  readonly bytes: Buffer;
}

/** Nearest first. */
export async function fetchJars(root: Root, request: Request, network: Network): Promise<Jar[]> {
  const repositories = new Repositories(root, request.repositories, network);
  const poms = new Poms(repositories, request.forJava ? withJava() : withoutJava);
  const indirect = [...(request.indirect ?? [])];
  for (const { name, bytes, exclusions } of request.localJars ?? []) {
    const pom = pomInJar(name, bytes);
    if (pom) indirect.push(...passedOn(await poms.parse(`the POM in ${name}`, pom), exclusions));
  }
  const skips = request.forJava ? undefined : isSupplied;
  const jars: Jar[] = [];
  for (const choice of await resolveDependencies({ ...request, indirect, skips }, repositories, poms)) {
    const bytes = await jarOf(choice, repositories, network).catch(blaming(choice));
    if (bytes) jars.push({ dependency: choice.dependency, bytes });
  }
  return jars;
}

async function jarOf(
  { dependency, isDirect, hasPom }: Choice,
  repositories: Repositories,
  network: Network,
): Promise<Buffer | undefined> {
  if (isJar(dependency)) {
    const classifier = classifierOf(dependency);
    const bytes = await repositories.artifact(dependency, "jar", classifier);
    if (bytes) return bytes;
    throw repositories.notFound({ ...dependency, artifact: dependency.artifact + (classifier && `$${classifier}`) });
  }
  if (dependency.type === "pom") {
    if (!hasPom) throw repositories.notFound(dependency);
  } else if (isDirect) {
    throw new Fault(`${nameOf(dependency)} has the type ${dependency.type}, and only jars go on a classpath`);
  } else {
    network.notify(
      `Left out ${nameOf(dependency)}: it has the type ${dependency.type}, and only jars go on a classpath`,
    );
  }
  return undefined;
}
