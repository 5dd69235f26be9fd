// A server that speaks Bazel's HTTP cache protocol: GET and PUT of `/ac/KEY` and `/cas/SHA256`.
// After one failure it is left alone for the rest of the run.
import fs from "node:fs";
import { messageOf } from "../../edn/fault.ts";
import { newHash } from "../../files/hash.ts";
import { readBytes, type Request, request, type Response } from "../../libraries/http.ts";
import { withoutCredentials } from "../../libraries/network.ts";
import type { Area, LocalStore } from "./local.ts";
import type { Digest } from "./messages.ts";

const PATIENCE_SECONDS = 5;
const LARGEST_ENTRY_BYTES = 64 * 1024 * 1024;
const SMALL_BYTES = 64 * 1024;
const CONNECTIONS = 8;

export interface RemoteSettings {
  readonly url: string;
  readonly token: string | undefined;
  readonly writes: boolean;
}

export class RemoteStore {
  private reads = true;
  private writes: boolean;
  private readonly uploads = new Set<Promise<void>>();
  private readonly downloads = new Map<string, Promise<boolean>>();
  private busy = 0;
  private readonly queue: (() => void)[] = [];

  constructor(
    private readonly settings: RemoteSettings,
    private readonly local: LocalStore,
    private readonly warn: (message: string) => void,
  ) {
    this.writes = settings.writes;
  }

  get name(): string {
    return withoutCredentials(this.settings.url);
  }

  entry(key: string): Promise<Buffer | undefined> {
    return this.get("ac", key, (response) => readBytes(response, LARGEST_ENTRY_BYTES));
  }

  /** Brings a blob into the local store. False if the server has no sound copy. */
  fetch(digest: Digest): Promise<boolean> {
    let download = this.downloads.get(digest.hash);
    if (!download) {
      download = this.get("cas", digest.hash, (response) => this.receive(digest, response)).then(Boolean);
      this.downloads.set(
        digest.hash,
        download.finally(() => this.downloads.delete(digest.hash)),
      );
    }
    return download;
  }

  /** In the background. The entry goes last, so that nobody finds one whose blobs are not there yet. */
  upload(key: string, entry: Uint8Array, blobs: readonly Digest[]): void {
    if (!this.writes) return;
    const distinct = new Map(blobs.map((digest) => [digest.hash, digest.size]));
    const upload = Promise.all(
      [...distinct].map(([hash, size]) => this.put("cas", hash, { size, open: () => this.open(hash, size) })),
    )
      .then(() => this.put("ac", key, { size: entry.length, open: () => entry }))
      .finally(() => this.uploads.delete(upload));
    this.uploads.add(upload);
  }

  async finish(): Promise<void> {
    await Promise.all(this.uploads);
  }

  private open(hash: string, size: number): Buffer | fs.ReadStream {
    const file = this.local.pathOf("cas", hash);
    return size <= SMALL_BYTES ? fs.readFileSync(file) : fs.createReadStream(file);
  }

  private async receive({ hash, size }: Digest, response: Response): Promise<boolean> {
    const temporary = this.local.temporary();
    const descriptor = fs.openSync(temporary, "w");
    const actual = newHash();
    let isSound = false;
    try {
      await response.read(size + SMALL_BYTES, (chunk) => (actual.update(chunk), fs.writeFileSync(descriptor, chunk)));
      isSound = actual.digest("hex") === hash;
    } finally {
      fs.closeSync(descriptor);
      if (!isSound) fs.rmSync(temporary, { force: true });
    }
    // The server stays in use, so that the local build's upload mends the blob.
    if (isSound) this.local.adopt(temporary, hash);
    else this.warn(`the cache at ${this.name} sent a damaged file; building locally`);
    return isSound;
  }

  private get<T>(area: Area, hash: string, read: (response: Response) => Promise<T>): Promise<T | undefined> {
    return this.inTurn(async () => {
      if (!this.reads) return undefined;
      try {
        const response = await this.send(area, hash, {});
        if (response.status === 200) return await read(response);
        await response.read();
        if (response.status !== 404 && response.status !== 204) throw new Error(`it answered ${response.statusLine}`);
      } catch (error) {
        this.reads = this.writes = false;
        this.warn(`cannot use the cache at ${this.name}: ${messageOf(error)}; building locally`);
      }
      return undefined;
    });
  }

  private put(area: Area, hash: string, body: Request["body"]): Promise<void> {
    return this.inTurn(async () => {
      if (!this.writes) return;
      try {
        const response = await this.send(area, hash, { method: "PUT", body });
        await response.read();
        if (response.status >= 300) throw new Error(`it answered ${response.statusLine}`);
      } catch (error) {
        this.writes = false;
        this.warn(`cannot write to the cache at ${this.name}: ${messageOf(error)}`);
      }
    });
  }

  private send(area: Area, hash: string, options: Partial<Request>): Promise<Response> {
    const { url, token } = this.settings;
    const address = new URL(url);
    address.pathname = `${address.pathname.replace(/\/+$/, "")}/${area}/${hash}`;
    return request(address.href, { patience: PATIENCE_SECONDS, authorization: token && `Bearer ${token}`, ...options });
  }

  private async inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.busy < CONNECTIONS) this.busy++;
    else await new Promise<void>((proceed) => this.queue.push(proceed));
    try {
      return await work();
    } finally {
      // Last in, first out: a lookup that a job waits for goes ahead of the backlog of uploads.
      const next = this.queue.pop();
      if (next) next();
      else this.busy--;
    }
  }
}
