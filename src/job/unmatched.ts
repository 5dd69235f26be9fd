// A pattern that matches nothing is mostly a slip, and would leave its job fresh whatever happens.
import { Fault } from "../edn/fault.ts";
import { walk } from "../edn/form.ts";
import { ancestorsOf } from "../files/paths.ts";
import type { Pattern } from "../files/pattern.ts";
import { looksLikeValues, valuesInEach } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import type { BuildForJobs } from "./build.ts";

export function warnOfUnmatched(
  build: BuildForJobs,
  target: Target,
  key: "sources" | "each",
  patterns: readonly Pattern[],
): void {
  for (const { base, text } of patterns) {
    if (isInOthersProduct(build, target, base)) continue;
    let place = target.key(key);
    if (place) walk(place, (form) => form.kind === "string" && form.value === text && (place = form));
    build.warn(new Fault(`${text} matches no file`, { place }));
  }
}

/** Names that have never given the rule a job are values, not directories that have gone. */
export function complainOfEach(
  build: BuildForJobs,
  rule: Target,
  patterns: readonly Pattern[],
  isEmpty: boolean,
): void {
  const isAbsent = ({ base }: Pattern): boolean => !build.disk.exists(base) && !isInOthersProduct(build, rule, base);
  if (isEmpty && patterns.length > 0 && looksLikeValues(rule) && patterns.every(isAbsent)) {
    const [recorded] = build.journal.sourcesOf(build.keyOf(rule, "").target);
    if (recorded === undefined) throw valuesInEach(rule, patterns[0].text);
  }
  warnOfUnmatched(build, rule, "each", patterns);
}

/** Another target's product may rightly have nothing of the kind in it. */
function isInOthersProduct(build: BuildForJobs, target: Target, base: string): boolean {
  const { index } = build.dependencies.makers;
  return ancestorsOf(base).some((path) => path !== "." && index.makersOf(path).some((maker) => maker !== target));
}
