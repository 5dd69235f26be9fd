// Walks the dependency graph breadth first, and chooses one version of each library.
import { Fault } from "../../edn/fault.ts";
import { type Dependency, identityOf, isSelfContained, nameOf } from "./coordinate.ts";
import type { Pom, Poms } from "./pom.ts";
import type { Repositories } from "./repositories.ts";
import { compareVersions } from "./versions.ts";

const PASSED_ON = ["compile", "runtime"];

export interface Wanted {
  /** Their versions always win. */
  readonly direct: readonly Dependency[];
  /** What libraries outside any repository need. */
  readonly indirect?: readonly Dependency[];
  /** Versions, and more exclusions, for whatever is not direct. */
  readonly managed?: readonly Dependency[];
  /** The newest version wins, as in the Clojure CLI. In Maven it is the nearest, and at equal depth the first. */
  readonly newest?: boolean;
  /** What this tells is left out, with all that only it needs. */
  readonly skips?: (dependency: Dependency) => boolean;
}

export interface Need {
  readonly dependency: Dependency;
  readonly isDirect: boolean;
  readonly neededBy?: string;
  readonly hasWaited?: boolean;
}

export interface Choice extends Need {
  readonly hasPom: boolean;
}

/** From identity to version. */
type Versions = ReadonlyMap<string, string>;

/** Nearest first. */
export async function resolveDependencies(wanted: Wanted, repositories: Repositories, poms: Poms): Promise<Choice[]> {
  // Another version has other needs, so the walk is repeated until it asks for what it was given.
  const tried = new Set<string>();
  const keyOf = (versions: Versions): string => JSON.stringify([...versions].sort());
  for (let versions: Versions = new Map(); ;) {
    const walk = new Walk(wanted, versions, repositories, poms);
    const choices = await walk.run();
    tried.add(keyOf(versions));
    if (!wanted.newest || tried.has(keyOf(walk.newest))) return choices;
    versions = walk.newest;
  }
}

class Walk {
  /** The newest version of each library that anything chosen asks for. */
  readonly newest = new Map<string, string>();
  private readonly chosen = new Map<string, Choice>();
  private readonly relocated = new Set<string>();
  private readonly queue: Need[] = [];
  private readonly losers: Need[] = [];

  constructor(
    private readonly wanted: Wanted,
    private readonly versions: Versions,
    private readonly repositories: Repositories,
    private readonly poms: Poms,
  ) {}

  async run(): Promise<Choice[]> {
    const { direct, indirect = [] } = this.wanted;
    this.queue.push(...direct.map((dependency) => ({ dependency, isDirect: true })));
    for (const dependency of indirect) this.enqueue(dependency);
    for (let need: Need | undefined; (need = this.queue.shift() ?? this.losers.shift());)
      await this.visit(need).catch(blaming(need));
    return [...this.chosen.values()];
  }

  private enqueue(dependency: Dependency, neededBy?: string): void {
    const managed = this.wanted.managed?.find((one) => identityOf(one) === identityOf(dependency));
    const exclusions = [...dependency.exclusions, ...(managed?.exclusions ?? [])];
    const version = managed?.version ?? dependency.version;
    this.queue.push({ dependency: { ...dependency, version, exclusions }, isDirect: false, neededBy });
  }

  private async visit(need: Need): Promise<void> {
    const { dependency } = need;
    const identity = identityOf(dependency);
    const earlier = this.chosen.get(identity);
    if (this.wanted.skips?.(dependency) || (earlier && (earlier.isDirect || !this.wanted.newest))) return;
    if (dependency.version === "")
      throw new Fault(`no version is given for ${dependency.group}/${dependency.artifact}`);
    const asked = await this.repositories.concreteVersion(dependency);
    if (!need.isDirect && compareVersions(asked, this.newest.get(identity) ?? asked) >= 0)
      this.newest.set(identity, asked);

    const version = earlier?.dependency.version ?? (need.isDirect ? asked : (this.versions.get(identity) ?? asked));
    if (asked !== version) {
      // The exclusions of a need that has lost do not count, so it waits for the one that has won.
      if (earlier) return;
      if (!need.hasWaited) return void this.losers.push({ ...need, hasWaited: true });
    }
    // The Clojure CLI leaves out only what every path to the chosen version excludes.
    const before = earlier?.dependency.exclusions;
    const exclusions = before?.filter((one) => dependency.exclusions.includes(one)) ?? dependency.exclusions;
    if (exclusions.length === before?.length) return;

    const exact = { ...dependency, version, exclusions };
    const pom = await this.poms.load(exact);
    const moved = { ...exact, ...pom?.relocation };
    if (nameOf(moved) !== nameOf(exact) && !this.relocated.has(nameOf(exact))) {
      this.relocated.add(nameOf(exact));
      await this.visit({ ...need, dependency: moved });
      this.relocated.delete(nameOf(exact));
      return;
    }
    this.chosen.set(identity, { ...need, dependency: exact, hasPom: pom !== undefined });
    if (!pom || isSelfContained(exact)) return;
    const needs = passedOn(pom, exclusions);
    if (this.wanted.newest) needs.sort((a, b) => (identityOf(a) < identityOf(b) ? -1 : 1));
    for (const next of needs) this.enqueue(next, nameOf(exact));
  }
}

/** What the users of a library need too. Their exclusions reach all the way down. */
export function passedOn(pom: Pom, exclusions: readonly string[]): Dependency[] {
  return pom.dependencies
    .filter((next) => !next.optional && PASSED_ON.includes(next.scope) && !isExcluded(next, exclusions))
    .map((next) => ({ ...next, exclusions: [...exclusions, ...next.exclusions] }));
}

export function blaming({ neededBy }: Need): (error: Error) => never {
  return (error) => {
    if (neededBy) error.message += ` (needed by ${neededBy})`;
    throw error;
  };
}

function isExcluded({ group, artifact }: Dependency, exclusions: readonly string[]): boolean {
  return [`${group}:${artifact}`, `${group}:*`, `*:${artifact}`, "*:*"].some((pattern) => exclusions.includes(pattern));
}
