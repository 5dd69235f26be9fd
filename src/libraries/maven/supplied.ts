// The libraries that ClojureScript in Mach never takes from a repository.
import type { Dependency } from "./coordinate.ts";

/** The language itself, and what the runtime has its own version of. */
const SUPPLIED = new Set([
  ...[
    "clojure",
    "clojurescript",
    "core.async",
    "tools.reader",
    "tools.cli",
    "spec.alpha",
    "core.specs.alpha",
    "google-closure-library",
  ].map((name) => `org.clojure:${name}`),
  "andare:andare",
  "funcool:promesa",
  "com.cognitect:transit-cljs",
  "cljs-bean:cljs-bean",
  "applied-science:js-interop",
  "babashka:fs",
  "org.babashka:cli",
]);

export const isSupplied = ({ group, artifact }: Dependency): boolean => SUPPLIED.has(`${group}:${artifact}`);
