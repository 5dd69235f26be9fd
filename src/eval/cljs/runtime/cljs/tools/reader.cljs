(ns cljs.tools.reader
  "Reads data, with the tag readers that are bound here."
  (:refer-clojure :exclude [read read-string *data-readers* *default-data-reader-fn* default-data-readers])
  (:require [cljs.tools.reader.edn :as edn]))

(def ^:dynamic *data-readers* {})

(def ^:dynamic *default-data-reader-fn* nil)

(def default-data-readers
  {'inst #(js/Date. %)
   'uuid uuid})

(defn- with-bound-readers [options]
  (assoc options
         :readers (merge *data-readers* (:readers options))
         :default (or *default-data-reader-fn* (:default options))))

(defn read
  ([reader] (read {} reader))
  ([options reader] (edn/read (with-bound-readers options) reader))
  ([reader eof-error? eof] (read (if eof-error? {} {:eof eof}) reader)))

(defn read-string
  ([text] (read-string {} text))
  ([options text] (edn/read-string (with-bound-readers options) text)))
