// The artifact cache: products and output by key, from the local store and, behind it, a server.
// It never fails a build. The first thing that goes wrong is one warning, and the job is then run.
import fs from "node:fs";
import { messageOf } from "../../edn/fault.ts";
import { hashOf } from "../../files/hash.ts";
import { outermost } from "../../files/paths.ts";
import type { Root } from "../../files/root.ts";
import { LocalStore } from "./local.ts";
import { type ActionResult, decodeActionResult, type Digest, encodeActionResult } from "./messages.ts";
import { packProducts } from "./pack.ts";
import type { RemoteSettings, RemoteStore } from "./remote.ts";
import { type Destination, restoreProducts } from "./restore.ts";
import { DamagedBlob, type Layout, layoutOf, leadsOutside, type Products } from "./unpack.ts";

export interface CacheSettings {
  readonly directory: string;
  readonly limit: number;
  readonly remote: RemoteSettings | undefined;
}

export interface Output {
  readonly stdout: Buffer;
  readonly stderr: Buffer;
}

export type Where = "local" | "remote";

/** An entry holds either products or, under this name, a note on where to look next. */
const NOTE = ".mach/note.json";

export type Found =
  | { readonly kind: "restored"; readonly output: Output; readonly paths: ReadonlySet<string> }
  /** The entry would have overwritten a file that is not Mach's. */
  | { readonly kind: "blocked"; readonly path: string }
  | { readonly kind: "note"; readonly note: string };

export class Cache {
  private readonly local: LocalStore;
  private remote: RemoteStore | undefined;
  private warned = false;

  static async open(root: Root, settings: CacheSettings, warn: (message: string) => void): Promise<Cache> {
    const cache = new Cache(root, settings, warn);
    if (settings.remote)
      cache.remote = new (await import("./remote.ts")).RemoteStore(settings.remote, cache.local, cache.warnOnce);
    return cache;
  }

  private constructor(
    private readonly root: Root,
    { directory, limit }: CacheSettings,
    private readonly warn: (message: string) => void,
  ) {
    this.local = new LocalStore(root.absolute(directory), limit);
  }

  /** Where to look, in order. */
  get places(): Where[] {
    return this.remote ? ["local", "remote"] : ["local"];
  }

  /** Restores the products, or gives the note, that are under a key. With no `destination`, only a note is of interest. */
  async find(where: Where, key: string, destination?: Destination): Promise<Found | undefined> {
    try {
      const bytes = where === "local" ? this.local.entry(key) : await this.remote?.entry(key);
      const found = bytes && (await this.open(decodeActionResult(bytes), destination, where));
      if (found?.kind === "restored" && where === "remote") this.local.putEntry(key, bytes as Buffer);
      return found;
    } catch (error) {
      if (error instanceof DamagedBlob) this.local.drop("cas", error.hash);
      this.warnOnce(
        `cannot use an entry of the ${where === "local" ? "local cache" : `cache at ${this.remote?.name}`}: ${messageOf(error)}`,
      );
      return undefined;
    }
  }

  saveProducts(key: string, products: readonly string[], includes: (path: string) => boolean, output: Output): void {
    this.save(key, true, () => {
      const { nodes, blobs } = packProducts(this.root, outermost(products), includes, this.local);
      const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) =>
        bytes.length > 0 ? this.local.putBytes(bytes) : undefined,
      );
      const isPortable = ![...this.layout(nodes, products).values()].flat().some(leadsOutside);
      return {
        result: { ...nodes, stdout, stderr },
        blobs: isPortable ? [...blobs, stdout ?? [], stderr ?? []].flat() : undefined,
      };
    });
  }

  saveNote(key: string, note: string, shared: boolean): void {
    this.save(key, shared, () => {
      const digest = this.local.putBytes(Buffer.from(note));
      return { result: { files: [{ name: NOTE, digest, mode: 0o644 }], directories: [], links: [] }, blobs: [digest] };
    });
  }

  async close(): Promise<void> {
    await this.remote?.finish().catch(this.warnOfWrite);
    this.attempt(() => this.local.trim());
  }

  private save(key: string, shared: boolean, pack: () => { result: ActionResult; blobs: Digest[] | undefined }): void {
    this.attempt(() => {
      const { result, blobs } = pack();
      const bytes = encodeActionResult(result);
      this.local.putEntry(key, bytes);
      if (shared && blobs) this.remote?.upload(key, bytes, blobs);
    });
  }

  /** Undefined when a blob has been dropped since. */
  private async open(
    result: ActionResult,
    destination: Destination | undefined,
    where: Where,
  ): Promise<Found | undefined> {
    const have = async (digests: readonly (Digest | undefined)[]): Promise<boolean> => {
      const lacking = digests.filter(
        (digest): digest is Digest => digest !== undefined && !this.local.touch("cas", digest.hash),
      );
      return (
        lacking.length === 0 ||
        (where === "remote" && (await Promise.all(lacking.map((digest) => this.remote?.fetch(digest)))).every(Boolean))
      );
    };
    const [first] = result.files;
    if (first?.name === NOTE)
      return (await have([first.digest])) ? { kind: "note", note: this.read(first.digest).toString() } : undefined;
    if (!destination || !(await have(result.directories.map(({ digest }) => digest)))) return undefined;

    const layout = this.layout(result, destination.products);
    const items = [...layout.values()].flat();
    if (where === "remote" && items.some(leadsOutside))
      throw new Error("it holds a link that leads out of the project");
    if (
      !(await have([
        result.stdout,
        result.stderr,
        ...items.map((item) => (item.kind === "file" ? item.digest : undefined)),
      ]))
    )
      return undefined;
    const output = { stdout: this.read(result.stdout), stderr: this.read(result.stderr) };
    const obstacle = restoreProducts(this.root, layout, destination, (hash) => this.local.pathOf("cas", hash));
    if (obstacle !== undefined) return { kind: "blocked", path: obstacle };
    return { kind: "restored", output, paths: new Set(items.map(({ path }) => path)) };
  }

  private layout(result: ActionResult, products: Products): Layout {
    return layoutOf(result, products, (digest) => this.read(digest));
  }

  private read(digest: Digest | undefined): Buffer {
    const bytes = digest ? fs.readFileSync(this.local.pathOf("cas", digest.hash)) : Buffer.alloc(0);
    if (digest && hashOf(bytes) !== digest.hash) throw new DamagedBlob(digest.hash);
    return bytes;
  }

  private attempt(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.warnOfWrite(error);
    }
  }

  private readonly warnOfWrite = (error: unknown): void =>
    this.warnOnce(`cannot write to the local cache: ${messageOf(error)}`);

  private readonly warnOnce = (message: string): void => {
    if (!this.warned) this.warn(message);
    this.warned = true;
  };
}
