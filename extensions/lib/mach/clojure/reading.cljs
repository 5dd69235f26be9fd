(ns mach.clojure.reading
  "What the readers of deps.edn and project.clj share."
  (:require ["node:path" :as node-path]
            [clojure.string :as str]
            [edamame.core :as edamame]))

(defn refuse [file & words]
  (throw (ex-info (apply str file ": " words) {::refusal true})))

(defn refusal? [error]
  (::refusal (ex-data error)))

(defn refuse-keys
  "Refuses the first of `keys` that says something in `settings`, unless the user has asked to ignore it."
  [file settings keys ignored]
  (doseq [key (remove ignored keys)
          :let [value (get settings key)]
          :when (if (coll? value) (seq value) value)]
    (refuse file key " is not supported; to go on without it, import clojure with {ignore [" key "]}")))

(defn read-forms [file]
  (let [text (slurp file)]
    (try
      ;; Java's regular expressions need not be JavaScript's, and tags are for other tools.
      (edamame/parse-string-all text {:all true
                                      :regex #(list 're-pattern %)
                                      :readers (fn [_] identity)
                                      :auto-resolve name})
      (catch :default error
        (let [{:keys [row col]} (ex-data error)]
          (refuse (str/join ":" (remove nil? [file row col])) (ex-message error)))))))

(defn full-name
  "`aero` is short for `aero/aero`."
  [library]
  (let [[group artifact] (str/split (str library) #"/")]
    (symbol group (or artifact group))))

(defn within
  "A path that is relative to `directory`, as one from the project."
  [directory path]
  (if (or (= "." directory) (node-path/isAbsolute path)) path (node-path/join directory path)))
