(ns cljs.nodejs
  (:refer-clojure :exclude [require]))

(def process js/process)

(defn require [module]
  (js/require module))

(defn enable-util-print!
  "Printing is always on."
  [])
