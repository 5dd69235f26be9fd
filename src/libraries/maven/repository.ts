// The files of one repository: Maven's own in `~/.m2`, a directory, or a server.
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
import { children, type Element, parseXml } from "./xml.ts";

const CHECKSUMS = ["sha1", "sha256", "sha512", "md5"];
const MAX_ARTIFACT_BYTES = 512 * 1024 * 1024;
const PATIENCE_SECONDS = 15;
const HASH_LENGTH = 64;
const METADATA = "maven-metadata.xml";

/** A repository that cannot be asked throws a plain error, and one that gives wrong content a `Fault`. */
export interface Repository {
  readonly name: string;
  /** `changes` says that the content under this name may be replaced. */
  file(file: string, changes: boolean): Promise<Buffer | undefined>;
  /** The `<versioning>` elements that describe a directory. */
  versioning(directory: string): Promise<Element[]>;
}

export function repositoryAt(root: Root, url: string, network: Network): Repository {
  const location = (url.startsWith("file:/") ? fileURLToPath(url) : url.replace(/^file:/, "")).replace(/\/+$/, "");
  return /^[\w+.-]+:\/\//.test(location) ? new Server(root, location, network) : new Directory(root, location);
}

/** Maven checks a file as it downloads it, and never again: `mvn install` leaves an old checksum beside a new jar. */
export class LocalRepository implements Repository {
  readonly name = "~/.m2/repository";
  private readonly path = path.join(os.homedir(), ".m2/repository");

  has(file: string): boolean {
    return fs.existsSync(path.join(this.path, file));
  }

  async file(file: string): Promise<Buffer | undefined> {
    return readIfThere(path.join(this.path, file));
  }

  /** There is a file for what was installed, and one for each repository that Maven has asked. */
  async versioning(directory: string): Promise<Element[]> {
    const names = this.has(directory) ? fs.readdirSync(path.join(this.path, directory)) : [];
    return names
      .filter((name) => /^maven-metadata.*\.xml$/.test(name))
      .flatMap((name) => {
        try {
          return versioningIn(name, readIfThere(path.join(this.path, directory, name)));
        } catch {
          // Maven is known to keep a proxy's error page under such a name, and passes over it too.
          return [];
        }
      });
  }
}

class Directory implements Repository {
  constructor(
    private readonly root: Root,
    readonly name: string,
  ) {}

  file(file: string): Promise<Buffer | undefined> {
    return verified(this.name, file, async (name) => this.read(name));
  }

  async versioning(directory: string): Promise<Element[]> {
    const file = `${directory}/${METADATA}`;
    return versioningIn(file, this.read(`${directory}/maven-metadata-local.xml`) ?? (await this.file(file)));
  }

  private read(file: string): Buffer | undefined {
    return readIfThere(path.join(this.root.absolute(this.name), file));
  }
}

class Server implements Repository {
  readonly name: string;

  constructor(
    private readonly root: Root,
    private readonly url: string,
    private readonly network: Network,
  ) {
    this.name = withoutCredentials(url);
  }

  /** Downloads are kept behind their own hash, to notice damage. Of what changes, the copy serves only offline. */
  async file(file: string, changes: boolean): Promise<Buffer | undefined> {
    const name = hashOf(`${this.name}/${file}`);
    if (!changes || this.network.offline) {
      const stored = readIfThere(path.join(this.root.path, STATE_DIRECTORY, "maven", "downloads-v1", name));
      const content = stored?.subarray(HASH_LENGTH);
      if (content && stored?.toString("latin1", 0, HASH_LENGTH) === hashOf(content)) return content;
    }
    const bytes = this.network.offline ? undefined : await verified(this.name, file, (one) => this.download(one));
    if (!bytes) return undefined;
    if (file.endsWith(".pom")) parseXml(file, bytes, "project");
    else if (file.endsWith(METADATA)) parseXml(file, bytes, "metadata");
    else this.network.notify(`Fetched ${this.name}/${file}`);
    writeAtomically(
      path.join(makeStateDirectory(this.root, "maven", "downloads-v1"), name),
      Buffer.concat([Buffer.from(hashOf(bytes)), bytes]),
    );
    return bytes;
  }

  async versioning(directory: string): Promise<Element[]> {
    const file = `${directory}/${METADATA}`;
    return versioningIn(file, await this.file(file, true));
  }

  private async download(file: string): Promise<Buffer | undefined> {
    const { readBytes, request } = await import("../http.ts");
    try {
      if (!/^https?:/.test(this.url)) throw new Error("only https:, http: and file: repositories are supported");
      const response = await request(`${this.url}/${file}`, { patience: PATIENCE_SECONDS });
      if (response.status === 200) return await readBytes(response, MAX_ARTIFACT_BYTES);
      await response.read();
      // Buckets answer 403 for what they do not have.
      if (response.status === 404 || response.status === 403) return undefined;
      throw new Error(`the server answered ${response.statusLine}`);
    } catch (error) {
      throw new Error(`cannot fetch ${this.name}/${file}: ${messageOf(error)}`, { cause: error });
    }
  }
}

/** Holds a file to the first checksum that the repository has for it. */
async function verified(
  repository: string,
  file: string,
  read: (file: string) => Promise<Buffer | undefined>,
): Promise<Buffer | undefined> {
  const bytes = await read(file);
  if (!bytes) return undefined;
  for (const algorithm of CHECKSUMS) {
    const sums = await read(`${file}.${algorithm}`);
    if (!sums) continue;
    if (sums.toString().toLowerCase().includes(createHash(algorithm).update(bytes).digest("hex"))) break;
    throw new Fault(`${repository}/${file} does not match its ${algorithm} checksum`);
  }
  return bytes;
}

function versioningIn(name: string, bytes: Buffer | undefined): Element[] {
  return bytes ? children(parseXml(name, bytes, "metadata"), "versioning") : [];
}

function readIfThere(file: string): Buffer | undefined {
  return fs.existsSync(file) ? fs.readFileSync(file) : undefined;
}
