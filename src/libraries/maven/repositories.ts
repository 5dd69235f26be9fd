// Finding versions and artifacts: in `~/.m2/repository`, then in each listed repository in turn.
import { Fault, messageOf } from "../../edn/fault.ts";
import type { Root } from "../../files/root.ts";
import type { Network } from "../network.ts";
import { checked, type Coordinate, directoryOf, nameOf } from "./coordinate.ts";
import { LocalRepository, type Repository, repositoryAt } from "./repository.ts";
import { baseVersion, compareVersions, isInRange, isRange, isSnapshot } from "./versions.ts";
import { children, type Element, text, texts } from "./xml.ts";

/** Where a file may be, and under which version. */
interface Candidate {
  readonly repository: Repository;
  readonly version: string;
  /** Of a snapshot, as `yyyyMMddHHmmss`; empty if unknown. */
  readonly updated: string;
}

interface Listing {
  readonly found: readonly { readonly repository: Repository; readonly versioning: Element }[];
  /** Of the repositories that could not be asked. */
  readonly failures: readonly unknown[];
}

export class Repositories {
  private readonly local = new LocalRepository();
  private readonly all: readonly Repository[];
  private readonly listings = new Map<string, Promise<Listing>>();
  private readonly told = new Set<unknown>();

  constructor(
    root: Root,
    listed: readonly string[],
    private readonly network: Network,
  ) {
    this.all = [this.local, ...[...new Set(listed)].map((url) => repositoryAt(root, url, network))];
  }

  /** `RELEASE`, `LATEST` and ranges become the highest version that fits. */
  async concreteVersion(coordinate: Coordinate): Promise<string> {
    const wanted = coordinate.version;
    if (wanted !== "RELEASE" && wanted !== "LATEST" && !isRange(wanted)) return wanted;
    const directory = directoryOf(coordinate);
    const { found, failures } = await this.listing(directory);
    const known = found.flatMap(({ repository, versioning }) => {
      const all = texts(versioning, "versions", "version");
      // Maven's notes also tell of repositories that are not listed here.
      if (repository === this.local) return all.filter((version) => this.isLocal(coordinate, version));
      return (isRange(wanted) ? undefined : text(versioning, wanted.toLowerCase())) ?? all;
    });
    const fits = (version: string): boolean =>
      isRange(wanted) ? isInRange(version, wanted) : wanted === "LATEST" || !isSnapshot(version);
    // `[1.0]` needs no metadata.
    const best = known.filter(fits).sort(compareVersions).at(-1) ?? /^\[([^,*]+)\]$/.exec(wanted)?.[1];
    if (best === undefined) throw failures.length > 0 ? faultOf(failures[0]) : this.notFound(coordinate);
    this.warnOf(failures, coordinate);
    return best;
  }

  /** Undefined when no repository has it. */
  async artifact(coordinate: Coordinate, extension: string, classifier = ""): Promise<Buffer | undefined> {
    const directory = `${directoryOf(coordinate)}/${checked(baseVersion(coordinate.version))}`;
    const listing = isSnapshot(coordinate.version) ? await this.listing(directory) : { found: [], failures: [] };
    const candidates: Candidate[] = [
      ...listing.found
        .map(({ repository, versioning }) => ({
          repository,
          ...buildOf(versioning, coordinate, extension, classifier),
        }))
        .sort((a, b) => Number(b.updated) - Number(a.updated)),
      ...this.all.map((repository) => ({ repository, version: coordinate.version, updated: "" })),
    ];
    const failures = [...listing.failures];
    for (const { repository, version } of candidates) {
      const name = `${coordinate.artifact}-${checked(version)}${classifier && `-${checked(classifier)}`}.${extension}`;
      const bytes = await repository.file(`${directory}/${name}`, isSnapshot(version)).catch(noting(failures));
      if (!bytes) continue;
      if (isSnapshot(coordinate.version)) this.warnOf(failures, coordinate);
      return bytes;
    }
    if (failures.length > 0) throw faultOf(failures[0]);
    return undefined;
  }

  notFound(coordinate: Coordinate): Fault {
    if (this.network.offline)
      return new Fault(`${nameOf(coordinate)} has not been fetched yet, and --offline forbids it`);
    return new Fault(`cannot find ${nameOf(coordinate)}`, {
      hint: `Looked in ${this.all.map(({ name }) => name).join(", ")}`,
    });
  }

  private isLocal(coordinate: Coordinate, version: string): boolean {
    return this.local.has(`${directoryOf(coordinate)}/${version}/${coordinate.artifact}-${version}.pom`);
  }

  /** Asked once, so that a POM and its jar are of the same build. */
  private listing(directory: string): Promise<Listing> {
    const ask = async (): Promise<Listing> => {
      const failures: unknown[] = [];
      const found = [];
      for (const repository of this.all) {
        for (const versioning of (await repository.versioning(directory).catch(noting(failures))) ?? [])
          found.push({ repository, versioning });
      }
      return { found, failures };
    };
    const listing = this.listings.get(directory) ?? ask();
    this.listings.set(directory, listing);
    return listing;
  }

  private warnOf(failures: readonly unknown[], coordinate: Coordinate): void {
    for (const failure of failures.filter((one) => !this.told.has(one))) {
      this.told.add(failure);
      this.network.notify(`A newer ${nameOf(coordinate)} may exist: ${messageOf(failure)}`);
    }
  }
}

/** As in Maven, a repository that is down does not hide the next one. A wrong checksum stops all. */
function noting(failures: unknown[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof Fault) throw error;
    failures.push(error);
  };
}

const faultOf = (failure: unknown): Fault => new Fault(messageOf(failure), { cause: failure });

/** A deployed snapshot has a time stamp in its file name, and an installed one does not. */
function buildOf(
  versioning: Element,
  { version }: Coordinate,
  extension: string,
  classifier: string,
): Omit<Candidate, "repository"> {
  const entry = children(versioning, "snapshotVersions", "snapshotVersion").find(
    (snapshot) => text(snapshot, "extension") === extension && (text(snapshot, "classifier") ?? "") === classifier,
  );
  const [stamp, build] = ["timestamp", "buildNumber"].map((name) => text(versioning, "snapshot", name));
  return {
    version: text(entry, "value") ?? (stamp && build ? version.replace(/SNAPSHOT$/, `${stamp}-${build}`) : version),
    updated: text(entry, "updated") ?? text(versioning, "lastUpdated") ?? stamp?.replace(".", "") ?? "",
  };
}
