// Staleness by content. The comparison that decides also gives the reasons, so `--why` cannot disagree with a build.
import type { Job } from "../machfile/jobs.ts";
import {
  EMPTY_FINGERPRINT,
  type FileEntry,
  type Fingerprint,
  MISSING,
  type RecipeParts,
} from "../store/fingerprint.ts";
import type { Reason } from "./events.ts";
import type { Common, Inputs } from "./inputs.ts";
import { lookEntry, lookOf } from "./looks.ts";
import type { Run } from "./run.ts";

type Role = Extract<Reason, { kind: "files" }>["role"];

export interface Comparison {
  /** None when the job is fresh. */
  readonly reasons: Reason[];
  /** How things stand. It is `recorded` itself when not even a stamp has changed. */
  readonly current: Fingerprint;
}

export function compare(
  job: Job,
  sourcePaths: readonly string[],
  common: Common,
  inputs: Inputs,
  recorded: Fingerprint | undefined,
  run: Run,
): Comparison {
  const { digests } = run;
  const before = recorded ?? EMPTY_FINGERPRINT;
  const recipe = common.recipe.digest;
  const sources = digests.ofAll(sourcePaths, before.sources);
  const dependencies = dependencyEntries(job, sourcePaths, common, inputs, before, run);
  if (!recorded)
    return { reasons: [{ kind: "never-built" }], current: { ...EMPTY_FINGERPRINT, recipe, sources, dependencies } };

  const products = productEntries(job, run, before.products);
  const discovered =
    before.discovered.length === 0
      ? before.discovered
      : digests.ofAll(
          before.discovered.map(([path]) => path),
          before.discovered,
        );
  const reasons: Reason[] = [];
  if (recipe !== before.recipe)
    reasons.push({ kind: "recipe", parts: changedParts(run.journal.recipe(before.recipe), common.recipe.parts) });
  differences("source", before.sources, sources, run, reasons);
  differences("product", before.products, products, run, reasons);
  differences("dependency", before.dependencies, dependencies, run, reasons);
  differences("discovered", before.discovered, discovered, run, reasons);
  if (common.pending.length > 0)
    reasons.push({ kind: "files", role: "dependency", change: "pending", paths: common.pending });
  for (const entry of before.looks) {
    const look = lookOf(entry);
    if (lookEntry(look, run.stats, (path) => inputs.isOwn(path, job))[2] !== entry[2])
      reasons.push({ kind: "look", look: look.kind, args: look.args });
  }
  const isSame =
    recipe === before.recipe &&
    sources === before.sources &&
    products === before.products &&
    dependencies === before.dependencies &&
    discovered === before.discovered;
  return { reasons, current: isSame ? before : { ...before, recipe, sources, products, dependencies, discovered } };
}

export function productEntries(
  { products, target }: Job,
  run: Run,
  recorded?: readonly FileEntry[],
): readonly FileEntry[] {
  return run.digests.ofTrees(products, recorded, (directory) => run.products.strangersIn(directory, target));
}

/** What is a source already, or a product of the job's own, is not counted again. */
function dependencyEntries(
  job: Job,
  sourcePaths: readonly string[],
  common: Common,
  inputs: Inputs,
  before: Fingerprint,
  run: Run,
): readonly FileEntry[] {
  if (common.dependencies.length === 0) return before.dependencies.length === 0 ? before.dependencies : [];
  const sources = new Set(sourcePaths);
  const paths = common.dependencies.filter((path) => !sources.has(path) && !job.products.includes(path));
  return run.digests.ofTrees(paths, before.dependencies, (directory) => {
    const [maker] = run.products.makersOf(directory);
    const strangers = maker && run.products.strangersIn(directory, maker);
    return (path) =>
      sources.has(path) || strangers?.(path) || (inputs.isOwn(path, job) && !inputs.isOwn(directory, job));
  });
}

function differences(
  role: Role,
  before: readonly FileEntry[],
  now: readonly FileEntry[],
  run: Run,
  reasons: Reason[],
): void {
  const expectsChange = run.pending.size > 0 && role !== "product";
  if (before === now && !expectsChange) return;
  const found = { pending: [] as string[], changed: [] as string[], added: [] as string[], removed: [] as string[] };
  const unseen = new Map(before.map(([path, , digest]) => [path, digest]));
  for (const [path, , digest] of now) {
    const old = unseen.get(path);
    unseen.delete(path);
    if (expectsChange && run.isPending(path)) found.pending.push(path);
    else if (old !== digest)
      found[digest === MISSING ? "removed" : old === undefined || old === MISSING ? "added" : "changed"].push(path);
  }
  for (const path of unseen.keys()) found.removed.push(path);
  for (const change of ["pending", "changed", "added", "removed"] as const) {
    if (found[change].length > 0) reasons.push({ kind: "files", role, change, paths: found[change] });
  }
}

/** A new action mostly uses other values too, and naming those would only hide the cause. */
function changedParts(before: RecipeParts | undefined, now: RecipeParts): string[] {
  if (!before) return ["its recipe"];
  const [old, current] = [new Map(before), new Map(now)];
  const labels = [...new Set([...current.keys(), ...old.keys()])].filter(
    (label) => old.get(label) !== current.get(label),
  );
  return labels[0] === now[0][0] ? labels.slice(0, 1) : labels;
}

/** What `novelty` is in the action: the edited and new sources if nothing else changed, and otherwise all. */
export function changedSources(reasons: readonly Reason[], all: readonly string[]): readonly string[] {
  const paths = reasons.map((reason) =>
    reason.kind === "files" && reason.role === "source" && reason.change !== "removed" ? reason.paths : undefined,
  );
  return paths.every((some) => some !== undefined) ? paths.flat().sort() : all;
}
