;; Runs every namespace under the directories given whose name ends in -test.
(require '[clojure.java.io :as io] '[clojure.string :as str] '[clojure.test :as test])

(let [namespaces (for [directory (map io/file *command-line-args*)
                       file (sort (file-seq directory))
                       :let [[_ stem] (re-matches #"(.*_test)\.cljc?" (str (.relativize (.toPath directory) (.toPath file))))]
                       :when stem]
                   (symbol (str/escape stem {\/ \. \_ \-})))]
  (run! require namespaces)
  (let [summary (apply test/run-tests (or (seq namespaces) ['user]))]
    (flush)
    (System/exit (if (test/successful? summary) 0 1))))
