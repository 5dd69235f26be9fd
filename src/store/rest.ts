// `.mach/rest-v1`: a large run that found nothing to do leaves a list of all that it read. While every stamp in the
// list holds, the same request has the same answer, and need not read the Machfile to give it.
//
//   a line of JSON (the header), the stamps as 64-bit floats, then the paths with a zero byte after each
import fs from "node:fs";
import { writeAtomically } from "../files/atomic.ts";
import { hashOf } from "../files/hash.ts";
import { packagePath, STATE_DIRECTORY } from "../files/paths.ts";
import { type Reads, startLoggingReads, stopLoggingReads } from "../files/reads.ts";
import { statFile } from "../files/stat.ts";
import { isSettled } from "./digests.ts";
import { JOURNAL_FILE } from "./journal.ts";

const FILE = `${STATE_DIRECTORY}/rest-v1`;
/** A smaller run is quick as it is. */
const WORTHWHILE = 1000;

interface Header {
  readonly count: number;
  readonly variables: readonly string[];
  /** Of the request and the values of the variables, either of which may be secret. */
  readonly digest: string;
}

export class Rest {
  private readonly startedAt = Date.now();

  /** `request` is all that the command line says. */
  constructor(private readonly request: unknown) {}

  /** If not, it starts to follow the run, for `conclude`. */
  holds(): boolean {
    try {
      if (fs.existsSync(FILE) && this.matches(fs.readFileSync(FILE))) return true;
    } catch {
      // A damaged list says nothing.
    }
    startLoggingReads();
    // First, since a build changes the one and an upgrade the other.
    for (const file of [JOURNAL_FILE, packagePath("dist", "cli.js")]) statFile(file);
    return false;
  }

  /** `wasIdle`: the run succeeded, and ran and printed nothing. A command or ClojureScript has ended the log already. */
  conclude(wasIdle: boolean): void {
    const reads = stopLoggingReads();
    if (!wasIdle || !reads || reads.paths.length < WORTHWHILE || !isSettled(reads.newest, this.startedAt)) return;
    try {
      if (fs.existsSync(STATE_DIRECTORY)) writeAtomically(FILE, this.encode(reads));
    } catch {
      // Without it, the next run looks for itself.
    }
  }

  private encode({ paths, stamps, variables }: Reads): Buffer {
    const header: Header = { count: paths.length, variables: [...variables], digest: this.digestWith([...variables]) };
    return Buffer.concat([
      Buffer.from(`${JSON.stringify(header)}\n`),
      new Uint8Array(new Float64Array(stamps).buffer),
      Buffer.from(`${paths.join("\0")}\0`),
    ]);
  }

  private matches(bytes: Buffer): boolean {
    const stampsAt = bytes.indexOf("\n") + 1;
    const { count, variables, digest }: Header = JSON.parse(bytes.toString("utf8", 0, stampsAt));
    if (digest !== this.digestWith(variables) || !(count >= WORTHWHILE)) return false;
    const stamps = new DataView(bytes.buffer, bytes.byteOffset + stampsAt, count * 8);
    const paths = bytes.toString("utf8", stampsAt + count * 8);
    for (let index = 0, start = 0; index < count; index++) {
      const end = paths.indexOf("\0", start);
      if (end === -1 || (statFile(paths.slice(start, end))?.stamp ?? 0) !== stamps.getFloat64(index * 8, true))
        return false;
      start = end + 1;
    }
    return true;
  }

  private digestWith(variables: readonly string[]): string {
    return hashOf(JSON.stringify([this.request, process.env.MACH_EVAL, variables.map((name) => process.env[name])]));
  }
}
