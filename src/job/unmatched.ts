// A pattern that matches nothing is mostly a slip, and would leave its job fresh whatever happens.
import { Fault } from "../edn/fault.ts";
import { walk } from "../edn/form.ts";
import { ancestorsOf } from "../files/paths.ts";
import type { Pattern } from "../files/pattern.ts";
import type { Target } from "../machfile/target.ts";
import type { BuildForJobs } from "./build.ts";

export function warnOfUnmatched(
  build: BuildForJobs,
  target: Target,
  key: "sources" | "each",
  patterns: readonly Pattern[],
): void {
  for (const { base, text } of patterns) {
    // Another target's product may rightly have nothing of the kind in it.
    if (
      ancestorsOf(base).some(
        (path) => path !== "." && build.dependencies.makers.index.makersOf(path).some((maker) => maker !== target),
      )
    )
      continue;
    let place = target.key(key);
    if (place) walk(place, (form) => form.kind === "string" && form.value === text && (place = form));
    build.warn(new Fault(`${text} matches no file`, { place }));
  }
}
