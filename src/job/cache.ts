// Jobs and the artifact cache. A job's key is made of all that is known before it runs. If the job discovered more,
// the entry under that key is a note listing the questions, and the products are under a key that has the answers too.
import { Fault } from "../edn/fault.ts";
import type { Stream } from "../eval/context.ts";
import { hashOf } from "../files/hash.ts";
import { ancestorsOf } from "../files/paths.ts";
import { makeStateDirectory } from "../files/state-directory.ts";
import { Cache, type Found } from "../store/cache/cache.ts";
import { type Discoveries, type FileEntry, type Fingerprint, UNCERTAIN } from "../store/fingerprint.ts";
import { cacheSettings } from "./cache-settings.ts";
import { lookEntry, lookOf } from "./looks.ts";
import type { Ownership } from "./ownership.ts";
import type { Run } from "./run.ts";
import type { Attempt } from "./staleness.ts";

const KEY_VERSION = 1;
const MOST_QUESTION_SETS = 16;
const LONGEST_TRANSCRIPT_BYTES = 8 * 1024 * 1024;

type Questions = readonly [
  files: readonly string[],
  looks: readonly (readonly [kind: string, args: readonly string[]])[],
];

export class Caches {
  private readonly open = new Map<string, Promise<Cache>>();

  constructor(private readonly run: Run) {}

  /** Undefined for a job that is not cached. */
  async entryFor(attempt: Attempt, current: Fingerprint, ownership: Ownership): Promise<CachedJob | undefined> {
    const { run } = this;
    const { job, context } = attempt;
    const bindings = [run.machfile.root.setting("mach/cache"), job.target.written("mach/cache")].filter(
      (binding) => binding !== undefined,
    );
    const values = [];
    for (const binding of bindings) values.push(await binding.value(context));
    const settings = cacheSettings(values, bindings.at(-1)?.place, run.options.offline === true);
    if (
      !settings ||
      job.products.length === 0 ||
      !ownership.isDisposable ||
      job.products.some((product) => run.products.strangersIn(product, job.target))
    )
      return undefined;

    const identity = JSON.stringify(settings);
    if (!this.open.has(identity)) {
      makeStateDirectory(run.machfile.project);
      this.open.set(
        identity,
        Cache.open(run.machfile.project, settings, (message) => run.warn(new Fault(message))),
      );
    }
    return new CachedJob(await (this.open.get(identity) as Promise<Cache>), attempt, current);
  }

  async close(): Promise<void> {
    for (const cache of this.open.values()) await (await cache).close();
  }
}

class CachedJob {
  private readonly key: string;
  private readonly transcript = { stdout: [] as Buffer[], stderr: [] as Buffer[], size: 0 };
  /** Those of the notes that were found, so that a new note adds to them. */
  private readonly known = new Set<string>();

  constructor(
    private readonly cache: Cache,
    private readonly attempt: Attempt,
    { recipe, sources, dependencies }: Fingerprint,
  ) {
    const { source, products } = attempt.job;
    this.key = hashOf(
      JSON.stringify([
        KEY_VERSION,
        process.platform,
        process.arch,
        recipe,
        source,
        products,
        contents(sources),
        contents(dependencies),
      ]),
    );
  }

  readonly transcribe = (stream: Stream, data: Buffer): void => {
    const { transcript } = this;
    if (transcript.size > LONGEST_TRANSCRIPT_BYTES) return;
    transcript[stream].push(data);
    if ((transcript.size += data.length) > LONGEST_TRANSCRIPT_BYTES)
      transcript.stderr.push(Buffer.from("\n(the cache kept only the first 8 MiB of this output)\n"));
  };

  /** Puts the products in place and replays the output. Undefined on a miss. */
  async restore(ownership: Ownership): Promise<{ discoveries: Discoveries; paths: ReadonlySet<string> } | undefined> {
    const { run, job, performer } = this.attempt;
    const isInProducts = (path: string): boolean => ancestorsOf(path).some((parent) => job.products.includes(parent));
    const destination = {
      products: job.products,
      mayReplace: (path: string) => ownership.mayReplace(path),
      removable: () => ownership.removable().filter(isInProducts),
    };
    for (const where of this.cache.places) {
      let found = await this.cache.find(where, this.key, destination);
      let discoveries: Discoveries = { discovered: [], looks: [] };
      for (const questions of this.readNote(found)) {
        const answers = this.answer(questions);
        found = answers && (await this.cache.find(where, this.keyWith((discoveries = answers)), destination));
        if (!found) continue;
        if (where === "remote") this.saveNote(questions, false);
        break;
      }
      if (found?.kind === "blocked") {
        run.emit({ type: "notice", message: `Not restoring from the cache, which would overwrite ${found.path}` });
        return undefined;
      }
      if (found?.kind !== "restored") continue;
      for (const path of job.products) run.emit({ type: "file", job: performer.label, action: "restore", path });
      performer.write("stdout", found.output.stdout);
      performer.write("stderr", found.output.stderr);
      return { discoveries, paths: found.paths };
    }
    return undefined;
  }

  async save({ sources, products, dependencies, discovered, looks, written }: Fingerprint): Promise<void> {
    const { run, job } = this.attempt;
    const own = new Set(written?.files.flatMap(([path]) => ancestorsOf(path)));
    if (!job.products.every((product) => own.has(product))) return;
    const includes = (path: string): boolean => own.has(path);
    const inputs = [...sources, ...dependencies, ...discovered];
    // If an input changed while the action ran, the products may not be what the key promises.
    if (
      inputs.some(
        (entry) => entry[2] === UNCERTAIN || (entry[1] >= 0 && run.digests.of(entry[0], entry)[2] !== entry[2]),
      )
    )
      return;
    if (run.secrets.any && products.some(([path, stamp]) => stamp >= 0 && run.secrets.occurIn(path))) return;
    const output = { stdout: Buffer.concat(this.transcript.stdout), stderr: Buffer.concat(this.transcript.stderr) };
    if (discovered.length + looks.length === 0)
      return this.cache.saveProducts(this.key, job.products, includes, output);
    this.cache.saveProducts(this.keyWith({ discovered, looks }), job.products, includes, output);
    if (this.known.size === 0) this.readNote(await this.cache.find("local", this.key));
    this.saveNote([discovered.map(([path]) => path), looks.map(([kind, args]) => [kind, args])], true);
  }

  private keyWith({ discovered, looks }: Discoveries): string {
    return hashOf(JSON.stringify([this.key, contents(discovered), looks]));
  }

  /** Undefined if the note is malformed, or asks of something that cannot be read. */
  private answer(questions: Questions): Discoveries | undefined {
    const { run, job, inputs } = this.attempt;
    try {
      return {
        discovered: run.digests.ofAll(questions[0]),
        looks: questions[1].map((look) => lookEntry(lookOf(look), run.stats, (path) => inputs.isOwn(path, job))),
      };
    } catch {
      return undefined;
    }
  }

  private readNote(found: Found | undefined): Questions[] {
    if (found?.kind !== "note") return [];
    try {
      const sets: Questions[] = JSON.parse(found.note).slice(0, MOST_QUESTION_SETS);
      for (const questions of sets) this.known.add(JSON.stringify(questions));
      return sets;
    } catch {
      return [];
    }
  }

  private saveNote(latest: Questions, shared: boolean): void {
    const sets = [...new Set([JSON.stringify(latest), ...this.known])].slice(0, MOST_QUESTION_SETS);
    this.cache.saveNote(this.key, `[${sets.join(",")}]`, shared);
  }
}

function contents(entries: readonly FileEntry[]): string[][] {
  return entries.map(([path, , digest]) => [path, digest]);
}
