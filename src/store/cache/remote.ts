// A server that speaks Bazel's HTTP cache protocol: GET and PUT of `/ac/KEY` and `/cas/SHA256`.
// One that is down is left alone for the rest of the run. A failure that may be about one file costs only that file.
import fs from "node:fs";
import { messageOf } from "../../edn/fault.ts";
import { hashOf, newHash } from "../../files/hash.ts";
import { readBytes, type Request, request, type Response } from "../../libraries/http.ts";
import { Unresponsive } from "../../libraries/http/failure.ts";
import { withoutCredentials } from "../../libraries/network.ts";
import type { Area, LocalStore } from "./local.ts";
import type { Digest } from "./messages.ts";

const PATIENCE_SECONDS = 5;
const LARGEST_ENTRY_BYTES = 64 * 1024 * 1024;
const SMALL_BYTES = 64 * 1024;
const CONNECTIONS = 8;
const MOST_FAILURES_IN_A_ROW = 3;
/** A bucket answers 403 for what it does not have, to those who may not list it. */
const MISSES = [204, 403, 404, 410];
/** Answers that the next request would get too, whichever file it is for. */
const ENDS_WRITING = [401, 405, 407, 429, 501];
const ENDS_READING = [...ENDS_WRITING, 502, 503, 504];

export interface RemoteSettings {
  readonly url: string;
  readonly token: string | undefined;
  readonly writes: boolean;
}

export class RemoteStore {
  private reads = true;
  private writes: boolean;
  private failedReads = 0;
  /** The sizes of what the server has refused since it last took something. */
  private refusedSizes: number[] = [];
  private refusedFromSize = Infinity;
  /** Whether lookups have been answered, and all with 403. */
  private isAllForbidden: boolean | undefined;
  private keyOnServer: string | undefined;
  private readonly sentBlobs = new Map<string, Promise<boolean>>();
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

  async entry(key: string): Promise<Buffer | undefined> {
    const bytes = await this.get("ac", key, (response) => readBytes(response, LARGEST_ENTRY_BYTES));
    if (bytes) this.keyOnServer = key;
    return bytes;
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
    const upload = Promise.all(blobs.map((digest) => this.putBlob(digest)))
      .then(async (taken) => {
        if (taken.every(Boolean) && (await this.put("ac", key, { size: entry.length, open: () => entry })))
          this.keyOnServer = key;
      })
      .finally(() => this.uploads.delete(upload));
    this.uploads.add(upload);
  }

  async finish(): Promise<void> {
    await Promise.all(this.uploads);
    await this.checkAccess();
  }

  /** Misses and bad credentials may both be 403. An entry that the server had in an earlier run tells them apart. */
  private async checkAccess(): Promise<void> {
    const note = hashOf(`a key at ${this.name}`);
    if (this.keyOnServer) return this.local.putEntry(note, Buffer.from(this.keyOnServer, "hex"));
    if (!this.isAllForbidden) return;
    const key = this.local.entry(note)?.toString("hex");
    if (key) await this.entry(key);
    if (this.isAllForbidden)
      this.warn(
        `the cache at ${this.name} answered 403 Forbidden to every lookup; either it has none of these jobs, or the credentials are wrong`,
      );
  }

  private putBlob({ hash, size }: Digest): Promise<boolean> {
    const sent = this.sentBlobs.get(hash) ?? this.put("cas", hash, { size, open: () => this.open(hash, size) });
    this.sentBlobs.set(hash, sent);
    return sent;
  }

  private open(hash: string, size: number): Buffer | fs.ReadStream {
    const file = this.local.pathOf("cas", hash);
    return size <= SMALL_BYTES ? fs.readFileSync(file) : fs.createReadStream(file);
  }

  private async receive({ hash, size }: Digest, response: Response): Promise<boolean> {
    const temporary = this.local.temporary();
    const descriptor = fs.openSync(temporary, "a");
    let actual = newHash();
    let isSound = false;
    try {
      await response.read(
        size + SMALL_BYTES,
        (chunk) => (actual.update(chunk), fs.writeFileSync(descriptor, chunk)),
        () => ((actual = newHash()), fs.ftruncateSync(descriptor)),
      );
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
      let status = 0;
      try {
        const response = await this.send(area, hash, {});
        ({ status } = response);
        this.isAllForbidden = status === 403 && this.isAllForbidden !== false;
        const found = await (status === 200 ? read(response) : response.read().then(() => undefined));
        if (status !== 200 && !MISSES.includes(status)) throw new Error(`it answered ${response.statusLine}`);
        this.failedReads = 0;
        return found;
      } catch (error) {
        const isDown = error instanceof Unresponsive || ENDS_READING.includes(status);
        if (isDown || ++this.failedReads >= MOST_FAILURES_IN_A_ROW) this.reads = this.writes = false;
        this.warn(`cannot use the cache at ${this.name}: ${messageOf(error)}; building locally`);
        return undefined;
      }
    });
  }

  /** False if the server has not taken it. */
  private put(area: Area, hash: string, body: NonNullable<Request["body"]>): Promise<boolean> {
    return this.inTurn(async () => {
      if (!this.writes || body.size >= this.refusedFromSize) return false;
      let status = 0;
      try {
        const response = await this.send(area, hash, { method: "PUT", body });
        ({ status } = response);
        await response.read();
        if (status >= 300) throw new Error(`it answered ${response.statusLine}`);
        this.refusedSizes = [];
        return true;
      } catch (error) {
        if (error instanceof Unresponsive || ENDS_WRITING.includes(status)) this.writes = false;
        // Not every server says 413 when a file is too large, so smaller ones are still offered.
        if (this.refusedSizes.push(body.size) >= MOST_FAILURES_IN_A_ROW)
          this.refusedFromSize = Math.min(this.refusedFromSize, ...this.refusedSizes);
        const what = status === 413 ? `a file of ${body.size} bytes ` : "";
        this.warn(`cannot write ${what}to the cache at ${this.name}: ${messageOf(error)}`);
        return false;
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
