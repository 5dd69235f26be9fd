(ns mach.clojure.defproject
  "Reads the map of a project.clj. That file is a program, of which only the plainest expressions are evaluated."
  (:require [clojure.string :as str]
            [mach.clojure.reading :refer [read-forms refuse within]]))

(def ^:private functions
  {'str str, 'or #(some identity %&), 'System/getenv #(mach.core/env %), '.trim str/trim, 'clojure.string/trim str/trim})

(defn- head [form]
  (when (seq? form) (first form)))

(defn- unknown
  "Stands for what cannot be evaluated. It is refused only where it matters."
  [file form]
  {::unknown form, ::file file})

(defn unknown? [value]
  (and (map? value) (contains? value ::unknown)))

(defn- unknowns [value]
  (filter unknown? (tree-seq coll? seq value)))

(defn known
  "The value of `key`, if all of it could be evaluated."
  [key value]
  (if-let [{::keys [unknown file]} (first (unknowns value))]
    (refuse file "cannot evaluate " (pr-str unknown) " in " key)
    value))

(defn- map-inside
  "Keeps the metadata, which says how profiles are merged."
  [f form]
  (cond (map? form) (with-meta (into {} (map (fn [[key value]] [(f key) (f value)])) form) (meta form))
        (or (vector? form) (set? form)) (with-meta (into (empty form) (map f) form) (meta form))
        :else form))

(defn- evaluate [{:keys [file directory names] :as scope} form]
  (let [function (if (= 'slurp (head form)) #(slurp (within directory %)) (functions (head form)))]
    (cond
      (symbol? form) (get names form (unknown file form))
      (= 'quote (head form)) (second form)
      function (let [arguments (map #(evaluate scope %) (rest form))]
                 (or (first (unknowns arguments)) (apply function arguments)))
      (seq? form) (unknown file form)
      :else (map-inside #(evaluate scope %) form))))

(defn- unquoted
  "Inside defproject, all is data but what follows `~` or `#=`."
  [scope form]
  (if (and (symbol? (head form)) (#{"unquote" "read-eval"} (name (head form))))
    (evaluate scope (second form))
    (map-inside #(unquoted scope %) form)))

(defn- bind [scope [name form]]
  (assoc-in scope [:names name] (evaluate scope form)))

(defn- find-project [scope [form & more :as forms]]
  (when (seq forms)
    (case (head form)
      defproject (if-let [change (first (filter #(some #{'project} (tree-seq coll? seq %)) more))]
                   (refuse (:file scope) "cannot evaluate " (pr-str change) " after defproject")
                   (unquoted scope (into {} (map vec) (partition 2 (drop 3 form)))))
      def (recur (bind scope [(second form) (last form)]) more)
      let (or (find-project (reduce bind scope (partition 2 (second form))) (drop 2 form)) (recur scope more))
      (recur scope more))))

(defn read-project
  "With the profiles of profiles.clj, which take the place of those of the same name."
  [directory]
  (let [[file profiles] (map #(within directory %) ["project.clj" "profiles.clj"])
        scope {:file file, :directory directory}]
    (cond-> (or (find-project scope (read-forms file)) (refuse file "it has no defproject"))
      (mach.core/file? profiles) (update :profiles merge (unquoted (assoc scope :file profiles) (first (read-forms profiles)))))))
