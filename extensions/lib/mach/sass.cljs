(ns mach.sass
  (:require ["node:path" :as path]
            ["node:url" :as url]))

(defn- files-of [urls]
  (for [address urls :when (= "file:" (some-> address .-protocol))]
    (path/relative "." (url/fileURLToPath address))))

(defn- compile-or-explain [source options]
  (try
    (.compile (js/require "sass") source (clj->js options))
    (catch :default error
      ;; So that --watch notices when the partial at fault is mended.
      (run! slurp (files-of [(some-> error .-span .-url)]))
      (throw (js/Error. (.-message error))))))

(defn compile
  "The CSS for a style sheet. Each file that Sass loaded is read again here, which makes it an input of the job."
  [source options]
  (let [started (inc (js/Date.now))
        result (compile-or-explain source options)
        loaded (files-of (.-loadedUrls result))]
    (run! slurp loaded)
    (if (some #(< started (.-mtimeMs (.statSync (js/require "fs") %)) (js/Date.now)) loaded)
      (recur source options)
      (str (.-css result) "\n"))))
