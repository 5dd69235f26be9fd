(ns cljs.tools.reader.edn
  (:refer-clojure :exclude [read read-string])
  (:require [cljs.tools.reader.reader-types :as types]
            [clojure.edn :as edn]))

(defn read
  ([reader] (read {} reader))
  ([options reader] (edn/read options (types/underlying reader)))
  ([reader eof-error? eof options] (read (cond-> options (not eof-error?) (assoc :eof eof)) reader)))

(defn read-string
  ([text] (read-string {:eof nil} text))
  ([options text] (when (seq text) (edn/read-string options text))))
