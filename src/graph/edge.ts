// An edge of the dependency graph.
import type { Place } from "../edn/source.ts";
import type { FileSet } from "../files/file-set.ts";
import type { Target } from "../machfile/target.ts";

/** A target that is wanted, by the user or by another target. */
export interface Edge {
  readonly target: Target;
  readonly verb?: string;
  /** Of a rule, only the jobs whose products are among these. */
  readonly only?: FileSet;
  /** `source`: it makes a source. `guess`: it may, so the edge gives way where it would close a cycle. */
  readonly implied?: "source" | "guess";
  readonly place?: Place;
}
