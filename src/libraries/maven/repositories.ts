// Reading artifacts: from `~/.m2/repository`, then from each listed repository in turn.
import { createHash } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { Fault, messageOf } from "../../edn/fault.ts";
import { writeAtomically } from "../../files/atomic.ts";
import { hashOf } from "../../files/hash.ts";
import { STATE_DIRECTORY } from "../../files/paths.ts";
import type { Root } from "../../files/root.ts";
import { makeStateDirectory } from "../../files/state-directory.ts";
import { type Network, withoutCredentials } from "../network.ts";
import { type Coordinate, nameOf } from "./coordinate.ts";
import { compareVersions, isInRange, isRange, isSnapshot } from "./versions.ts";
import { children, type Element, parseXml, text, texts } from "./xml.ts";

const CHECKSUMS = ["sha1", "sha256", "sha512", "md5"];
const MAX_ARTIFACT_BYTES = 512 * 1024 * 1024;
const PATIENCE_SECONDS = 15;
const HASH_LENGTH = 64;

const isRemote = (repository: string): boolean => /^https?:/.test(repository);

export class Repositories {
  private readonly all: readonly string[];

  constructor(
    private readonly root: Root,
    listed: readonly string[],
    private readonly network: Network,
  ) {
    const directoryOf = (url: string): string =>
      url.startsWith("file:/") ? fileURLToPath(url) : url.replace(/^file:/, "");
    this.all = [
      path.join(os.homedir(), ".m2/repository"),
      ...listed.map((url) => directoryOf(url).replace(/\/+$/, "")),
    ];
  }

  /** `RELEASE`, `LATEST` and ranges become the highest version that fits. */
  async concreteVersion(coordinate: Coordinate): Promise<string> {
    const wanted = coordinate.version;
    if (wanted !== "RELEASE" && wanted !== "LATEST" && !isRange(wanted)) return wanted;
    const known: string[] = [];
    for (const repository of this.all) {
      const versioning = children(await this.metadata(repository, directoryOf(coordinate, false)), "versioning")[0];
      const declared = isRange(wanted) ? undefined : text(versioning, wanted.toLowerCase());
      known.push(...(declared ? [declared] : texts(versioning, "versions", "version")));
    }
    const fits = (version: string): boolean =>
      isRange(wanted) ? isInRange(version, wanted) : wanted === "LATEST" || !isSnapshot(version);
    const best = known.filter(fits).sort(compareVersions).at(-1);
    if (best === undefined) throw this.notFound(coordinate);
    return best;
  }

  /** Undefined when no repository has it. */
  async artifact(coordinate: Coordinate, extension: string, classifier = ""): Promise<Buffer | undefined> {
    const directory = directoryOf(coordinate, true);
    let failure: unknown;
    for (const repository of this.all) {
      try {
        const version = await this.fileVersion(repository, coordinate, extension, classifier);
        const file = `${directory}/${coordinate.artifact}-${version}${classifier && `-${checked(classifier)}`}.${extension}`;
        const bytes = await (isRemote(repository) && !isSnapshot(version)
          ? this.kept(repository, file)
          : this.verified(repository, file));
        if (bytes) return bytes;
      } catch (error) {
        // As in Maven, a repository that is down does not hide the next one. A wrong checksum stops all.
        if (error instanceof Fault) throw error;
        failure ??= error;
      }
    }
    if (failure) throw new Fault(messageOf(failure), { cause: failure });
    return undefined;
  }

  notFound(coordinate: Coordinate): Fault {
    if (this.network.offline)
      return new Fault(`${nameOf(coordinate)} has not been fetched yet, and --offline forbids it`);
    return new Fault(`cannot find ${nameOf(coordinate)}`, {
      hint: `Looked in ~/.m2/repository, ${this.all.slice(1).map(withoutCredentials).join(", ")}`,
    });
  }

  /** A deployed snapshot has a time stamp in its file name. */
  private async fileVersion(
    repository: string,
    coordinate: Coordinate,
    extension: string,
    classifier: string,
  ): Promise<string> {
    if (!isSnapshot(coordinate.version)) return coordinate.version;
    const [versioning] = children(await this.metadata(repository, directoryOf(coordinate, true)), "versioning");
    const entry = children(versioning, "snapshotVersions", "snapshotVersion").find(
      (snapshot) => text(snapshot, "extension") === extension && (text(snapshot, "classifier") ?? "") === classifier,
    );
    const [stamp, build] = ["timestamp", "buildNumber"].map((name) => text(versioning, "snapshot", name));
    return checked(
      text(entry, "value") ??
        (stamp && build ? coordinate.version.replace(/SNAPSHOT$/, `${stamp}-${build}`) : coordinate.version),
    );
  }

  private async metadata(repository: string, directory: string): Promise<Element | undefined> {
    const local = isRemote(repository)
      ? undefined
      : await this.read(repository, `${directory}/maven-metadata-local.xml`);
    const bytes = local ?? (await this.verified(repository, `${directory}/maven-metadata.xml`));
    return bytes && parseXml(`${directory}/maven-metadata.xml`, bytes, "metadata");
  }

  /** A released file never changes, so it is downloaded once. It is kept behind its own hash, to notice damage. */
  private async kept(repository: string, file: string): Promise<Buffer | undefined> {
    const name = hashOf(`${withoutCredentials(repository)}/${file}`);
    const stored = readIfThere(path.join(this.root.path, STATE_DIRECTORY, "maven", "downloads-v1", name));
    const content = stored?.subarray(HASH_LENGTH);
    if (content && stored?.toString("latin1", 0, HASH_LENGTH) === hashOf(content)) return content;
    const bytes = await this.verified(repository, file);
    if (!bytes) return undefined;
    if (file.endsWith(".pom")) parseXml(file, bytes, "project");
    else this.network.notify(`Fetched ${withoutCredentials(repository)}/${file}`);
    writeAtomically(
      path.join(makeStateDirectory(this.root, "maven", "downloads-v1"), name),
      Buffer.concat([Buffer.from(hashOf(bytes)), bytes]),
    );
    return bytes;
  }

  private async verified(repository: string, file: string): Promise<Buffer | undefined> {
    const bytes = await this.read(repository, file);
    for (const algorithm of bytes ? CHECKSUMS : []) {
      const sums = await this.read(repository, `${file}.${algorithm}`);
      if (!sums) continue;
      if (
        sums
          .toString()
          .toLowerCase()
          .includes(
            createHash(algorithm)
              .update(bytes as Buffer)
              .digest("hex"),
          )
      )
        break;
      throw new Fault(`${withoutCredentials(repository)}/${file} does not match its ${algorithm} checksum`);
    }
    return bytes;
  }

  private async read(repository: string, file: string): Promise<Buffer | undefined> {
    if (!isRemote(repository)) return readIfThere(path.join(this.root.absolute(repository), file));
    if (this.network.offline) return undefined;
    const { readBytes, request } = await import("../http.ts");
    try {
      const response = await request(`${repository}/${file}`, { patience: PATIENCE_SECONDS });
      if (response.status === 200) return await readBytes(response, MAX_ARTIFACT_BYTES);
      await response.read();
      // Buckets answer 403 for what they do not have.
      if (response.status === 404 || response.status === 403) return undefined;
      throw new Error(`the server answered ${response.statusLine}`);
    } catch (error) {
      throw new Error(`cannot fetch ${withoutCredentials(repository)}/${file}: ${messageOf(error)}`, { cause: error });
    }
  }
}

function readIfThere(file: string): Buffer | undefined {
  return fs.existsSync(file) ? fs.readFileSync(file) : undefined;
}

function directoryOf({ group, artifact, version }: Coordinate, withVersion: boolean): string {
  return [...group.split("."), artifact, ...(withVersion ? [version] : [])].map(checked).join("/");
}

/** These come from other people's POMs, and go into paths. */
function checked(segment: string): string {
  if (/^[\w+][\w.+~-]*$/.test(segment)) return segment;
  throw new Fault(`${JSON.stringify(segment)} cannot be part of a Maven coordinate`);
}
