// All that happens in a build. Listeners turn these into text; the build itself prints nothing.
import type { Fault } from "../edn/fault.ts";
import type { Stream } from "../eval/context.ts";

/** Why a job runs. */
export type Reason =
  | { readonly kind: "always" | "forced" | "unfinished" | "never-built" }
  | { readonly kind: "verb"; readonly verb: string }
  | { readonly kind: "novelty"; readonly value: string }
  | { readonly kind: "recipe"; readonly parts: readonly string[] }
  | { readonly kind: "look"; readonly look: string; readonly args: readonly string[] }
  | {
      readonly kind: "files";
      readonly role: "source" | "product" | "dependency" | "discovered";
      /** `pending` is for a dry run: an earlier job would have rebuilt them. */
      readonly change: "changed" | "added" | "removed" | "pending";
      readonly paths: readonly string[];
    };

/** Why a job is skipped. */
export type Freshness = "unchanged" | "no-novelty" | "no-action";

export type BuildEvent =
  | { readonly type: "build-started"; readonly parallel: boolean; readonly progress: Progress }
  /** From now on `mask` must be applied to all text but that of `output` events, which is masked already. */
  | { readonly type: "secrets"; mask(text: string): string }
  | {
      readonly type: "job-started";
      readonly job: string;
      readonly reasons: readonly Reason[];
      readonly dryRun: boolean;
    }
  | { readonly type: "job-skipped"; readonly job: string; readonly freshness: Freshness }
  | { readonly type: "job-finished"; readonly job: string; readonly restored: boolean }
  | { readonly type: "job-failed"; readonly job: string; readonly fault: Fault }
  | { readonly type: "command"; readonly job: string; readonly line: string }
  | { readonly type: "output"; readonly job: string; readonly stream: Stream; readonly data: Buffer }
  | {
      readonly type: "file";
      readonly job: string;
      readonly action: "write" | "remove" | "restore";
      readonly path: string;
    }
  | { readonly type: "waiting"; readonly job: string; readonly product: string; readonly pid: string }
  | { readonly type: "notice"; readonly message: string }
  | { readonly type: "warning"; readonly fault: Fault }
  | { readonly type: "build-finished"; readonly result: BuildResult };

export type Listener = (event: BuildEvent) => void;

/** Kept up to date by the build. The total grows as rules are matched. */
export interface Progress {
  done: number;
  total: number;
  /** Jobs that were found fresh at once, and are in neither count. */
  fresh: number;
}

export interface BuildResult {
  /** What the command would exit with. */
  readonly status: number;
  /** Whether any action ran or, in a dry run, would have. */
  readonly acted: boolean;
}
