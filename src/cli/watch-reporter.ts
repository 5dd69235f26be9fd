// The side of `--watch` that is inside a build: tells the watching process what the build rests on.
import type { Look } from "../eval/context.ts";
import { canonical } from "../files/paths.ts";
import { UNCACHED } from "../files/stat.ts";
import { writeAll } from "../files/write-all.ts";
import type { BuildEvent } from "../job/events.ts";
import { type Answer, answerTo } from "../job/looks.ts";
import type { Observer } from "../job/options.ts";
import { Digests } from "../store/digests.ts";
import type { FileEntry } from "../store/fingerprint.ts";

export const REPORT_DESCRIPTOR = 3;

/** Each is one line of JSON. */
export type Report =
  | { readonly type: "files"; readonly entries: readonly FileEntry[] }
  | { readonly type: "look"; readonly look: Look; readonly answer: Answer }
  | { readonly type: "products"; readonly paths: readonly string[] };

export class WatchReporter implements Observer {
  /** The job that asked may change the answer itself, so these are answered when it has ended. */
  private readonly deferred = new Map<string, Look>();

  readonly read = (file: string): void => this.files([new Digests(UNCACHED).of(canonical(file))]);

  readonly listener = ({ type }: BuildEvent): void => {
    if (type === "build-started" || type === "job-finished" || type === "job-failed") this.flush();
  };

  files(entries: readonly FileEntry[]): void {
    if (entries.length > 0) send({ type: "files", entries });
  }

  look(look: Look, urgent: boolean): void {
    if (look.kind === "env") return;
    if (urgent) send({ type: "look", look, answer: answerTo(look, UNCACHED) });
    else this.deferred.set(JSON.stringify(look), look);
  }

  products(paths: Iterable<string>): void {
    send({ type: "products", paths: [...paths] });
  }

  flush(): void {
    for (const look of this.deferred.values()) this.look(look, true);
    this.deferred.clear();
  }
}

function send(report: Report): void {
  try {
    writeAll(REPORT_DESCRIPTOR, `${JSON.stringify(report)}\n`);
  } catch {
    // The watcher has gone; the build can still finish.
  }
}
