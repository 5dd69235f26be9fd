// The layout of `.mach/index-v1`. It only saves time, so a file that does not read is passed over.
//
//   a line of JSON   the `Header`
//   stamps           a 64-bit float for each row; a row is one `Seen`
//   works            32-bit integers. For each `Reads`: how many rows and earlier works it has, then their numbers
//   jobs             a 32-bit integer for each job: the number of its work
//   subjects         of the rows, each ended by a zero byte
//   digests, keys    of the rows and of the jobs, likewise
import { Reads, Seen } from "../files/reads.ts";

export interface Contents {
  /** The reads of each job's check, by the job's key. */
  readonly jobs: Map<string, Reads>;
  /** Of the whole run, if the same request would now have nothing to do. */
  readonly request: Reads | undefined;
  /** Files that no work read, but whose digests are worth keeping. */
  readonly others: Iterable<Seen>;
}

/** What the contents are true for. */
export interface Conditions {
  /** A digest of the Machfile's name and the values from the command line. */
  readonly settings: string;
  /** A digest of the goals. */
  readonly goals: string;
  /** The journal's stamp. */
  readonly journal: number;
  /** How many rows there were when the outdated ones were last weeded out. */
  readonly weededAt: number;
}

interface Header extends Conditions {
  /** The first so many rows are all that the request read. It is null if there is no request. */
  readonly requestRows: number | null;
  readonly rows: number;
  readonly integers: number;
  readonly jobs: number;
  readonly subjectBytes: number;
  readonly textBytes: number;
}

export function encodeIndex(conditions: Conditions, { jobs, request, others }: Contents): Buffer {
  const rows = new Map<Seen, number>();
  const rowOf = (seen: Seen): number => rows.get(seen) ?? (rows.set(seen, rows.size), rows.size - 1);
  for (const reads of request?.closure() ?? []) reads.seen.forEach(rowOf);
  const requestRows = request ? rows.size : null;
  const works = new WorkTable(rowOf);
  const workOfJobs = [...jobs.values()].map((reads) => works.add(reads));
  for (const seen of others) rowOf(seen);

  const all = [...rows.keys()];
  const subjects = Buffer.from(ended(all.map(({ subject }) => subject)));
  const text = Buffer.from(ended(all.map(({ digest }) => digest ?? "")) + ended([...jobs.keys()]));
  const header: Header = {
    ...conditions,
    requestRows,
    rows: rows.size,
    integers: works.integers.length,
    jobs: jobs.size,
    subjectBytes: subjects.length,
    textBytes: text.length,
  };
  const numbers = [
    new Float64Array(all.map(({ stamp }) => stamp)),
    new Uint32Array(works.integers),
    new Uint32Array(workOfJobs),
  ];
  return Buffer.concat([
    Buffer.from(`${JSON.stringify(header)}\n`),
    ...numbers.map(({ buffer }) => new Uint8Array(buffer)),
    subjects,
    text,
  ]);
}

const ended = (texts: readonly string[]): string => (texts.length === 0 ? "" : `${texts.join("\0")}\0`);

/** Numbers each `Reads` after those that it used. */
class WorkTable {
  readonly integers: number[] = [];
  private count = 0;
  private readonly numbers = new Map<Reads, number>();
  /** Each build reads what jobs share anew, and mostly sees the same, which is then stored once. */
  private readonly shared = new Map<string, number>();

  constructor(private readonly rowOf: (seen: Seen) => number) {}

  add(job: Reads): number {
    const { numbers } = this;
    for (const stack = [...job.used]; stack.length > 0;) {
      const reads = stack[stack.length - 1];
      const waiting = numbers.has(reads) ? [] : reads.used.filter((used) => !numbers.has(used));
      for (const used of waiting) stack.push(used);
      if (waiting.length > 0) continue;
      stack.pop();
      if (numbers.has(reads)) continue;
      const integers = this.integersOf(reads);
      const identity = integers.join();
      if (!this.shared.has(identity)) this.shared.set(identity, this.append(integers));
      numbers.set(reads, this.shared.get(identity) as number);
    }
    return this.append(this.integersOf(job));
  }

  private integersOf({ seen, used }: Reads): number[] {
    return [seen.length, used.length].concat(
      seen.map(this.rowOf),
      used.map((reads) => this.numbers.get(reads) as number),
    );
  }

  private append(integers: readonly number[]): number {
    for (const integer of integers) this.integers.push(integer);
    return this.count++;
  }
}

/** Only the header is read at once: a run with nothing to do needs no more than the stamps and subjects. */
export class IndexFile {
  readonly header: Header;
  private readonly view: DataView;
  private readonly subjectsAt: number;

  /** Throws if the file is damaged. */
  constructor(private readonly bytes: Buffer) {
    const start = bytes.indexOf("\n") + 1;
    const header: Header = (this.header = JSON.parse(bytes.toString("utf8", 0, start)));
    this.subjectsAt = start + header.rows * 8 + (header.integers + header.jobs) * 4;
    if (this.subjectsAt + header.subjectBytes + header.textBytes !== bytes.length) throw new Error("it is cut off");
    this.view = new DataView(bytes.buffer, bytes.byteOffset + start);
  }

  /** How many of the request's rows, from the first on, have the stamp that `stampOf` gives now. */
  countUnchanged(stampOf: (subject: string) => number): number {
    const subjects = this.subjects();
    let row = 0;
    for (let start = 0; row < (this.header.requestRows ?? 0); row++) {
      const end = subjects.indexOf("\0", start);
      if (end === -1 || stampOf(subjects.slice(start, end)) !== this.view.getFloat64(row * 8, true)) break;
      start = end + 1;
    }
    return row;
  }

  /** `adopt` may put another object in the place of a row. Throws if the file is damaged. */
  decode(adopt: (seen: Seen, row: number) => Seen): Map<string, Reads> {
    const { header, view } = this;
    const subjects = this.subjects().split("\0");
    const texts = this.bytes.toString("utf8", this.subjectsAt + header.subjectBytes).split("\0");
    if (subjects.length !== header.rows + 1 || texts.length !== header.rows + header.jobs + 1)
      throw new Error("it is damaged");
    const rows: Seen[] = [];
    for (let row = 0; row < header.rows; row++) {
      const seen = new Seen(subjects[row], view.getFloat64(row * 8, true), true);
      seen.digest = texts[row] || undefined;
      rows.push(adopt(seen, row));
    }

    let at = header.rows * 8;
    const next = (): number => view.getUint32((at += 4) - 4, true);
    const take = <T>(table: readonly T[], count: number): T[] => {
      const items: T[] = [];
      while (items.length < count) items.push(table[next()]);
      if (items.includes(undefined as T)) throw new Error("it is damaged");
      return items;
    };
    const works: Reads[] = [];
    for (const end = at + header.integers * 4; at < end;) {
      const seen = next();
      const used = next();
      works.push(new Reads(take(rows, seen), take(works, used)));
    }
    const jobs = new Map<string, Reads>();
    take(works, header.jobs).forEach((reads, index) => jobs.set(texts[header.rows + index], reads));
    return jobs;
  }

  private subjects(): string {
    return this.bytes.toString("utf8", this.subjectsAt, this.subjectsAt + this.header.subjectBytes);
  }
}
