(ns cljs.tools.reader.reader-types
  "Readers over strings, to hand to `read`."
  (:require [edamame.core :as edamame]))

(defprotocol Reader
  (underlying [this] "The runtime's own reader."))

(deftype StringReader [reader]
  Reader
  (underlying [_] reader))

(defn source-logging-reader? [value]
  (instance? StringReader value))

(def indexing-reader? source-logging-reader?)

(defn source-logging-push-back-reader [text-or-reader & _]
  (if (string? text-or-reader)
    (StringReader. (edamame/reader text-or-reader))
    text-or-reader))

(def string-push-back-reader source-logging-push-back-reader)

(def indexing-push-back-reader source-logging-push-back-reader)

(defn get-line-number [reader]
  (edamame/get-line-number (underlying reader)))

(defn get-column-number [reader]
  (edamame/get-column-number (underlying reader)))
