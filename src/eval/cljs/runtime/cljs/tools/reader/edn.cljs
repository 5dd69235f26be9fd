(ns cljs.tools.reader.edn
  (:refer-clojure :exclude [read read-string])
  (:require [cljs.tools.reader.reader-types :as types]
            [clojure.edn :as edn]
            [edamame.core :as edamame]))

(def ^:private standard-readers {'inst #(js/Date. %), 'uuid uuid})

;; On edamame, because clojure.edn/read drops the :default option.
(defn read
  ([reader] (read {} reader))
  ([{:keys [readers default] :as options} reader]
   (let [reader-for (fn [tag] (or (get readers tag) (standard-readers tag) (when default #(default tag %))))
         settings (edamame/normalize-opts {:readers reader-for, :location? (constantly false), :eof ::eof})
         value (edamame/parse-next (types/underlying reader) settings)]
     (cond
       (not= ::eof value) value
       (contains? options :eof) (:eof options)
       :else (throw (js/Error. "EOF while reading")))))
  ([reader eof-error? eof options] (read (cond-> options (not eof-error?) (assoc :eof eof)) reader)))

(defn read-string
  ([text] (read-string {:eof nil} text))
  ([options text] (when (seq text) (edn/read-string options text))))
