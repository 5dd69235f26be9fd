(ns mach.maven)

(defn jars
  "A promise of the jar files for dependencies written as in `mach/dependencies`, transitively and nearest first.
  `repositories` are searched before those of `mach/repositories`."
  ([dependencies] (jars dependencies nil))
  ([dependencies repositories]
   (.then (mach.impl/jars (pr-str (vec dependencies)) (into-array repositories)) vec)))
