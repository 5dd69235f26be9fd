(ns mach.clojure.profiles
  "Merges Leiningen's profiles into a project."
  (:require [mach.clojure.defproject :refer [known unknown?]]
            [mach.clojure.reading :refer [full-name refuse]]))

(def ^:private default-paths {:source-paths ["src"], :resource-paths ["resources"], :test-paths ["test"]})

(def ^:private built-in
  {:default [:leiningen/default]
   :leiningen/default [:base :system :user :provided :dev]
   :base {:resource-paths ["dev-resources"]}})

(defn dependency-map
  "`[name version? & options]` as a map."
  [file dependency]
  (when-not (and (sequential? dependency) ((some-fn symbol? string?) (first dependency)))
    (refuse file (pr-str dependency) " is not a dependency, such as [aero \"1.1.6\"]"))
  (let [[name & more] dependency
        [version & options] (if (even? (count more)) (cons nil more) more)]
    (with-meta (assoc (apply hash-map options) :library (full-name name) :version version) (meta dependency))))

(defn identity-of [{:keys [library classifier extension]}]
  [library (or classifier "") (or extension "jar")])

(defn- priority [value]
  (let [{:keys [replace displace]} (meta value)]
    (cond (nil? value) -2, displace -1, replace 1, :else 0)))

(defn- merge-by-priority
  "`^:replace` and `^:displace` choose one of two values. Others are combined."
  [combine left right]
  (cond (> (priority left) (priority right)) left
        (or (not= 0 (priority left) (priority right)) (not (coll? left)) (not (coll? right))) right
        :else (combine left right)))

(defn- merge-values [left right]
  (merge-by-priority #(if (and (map? %1) (map? %2)) (merge-with merge-values %1 %2) (into (vec %1) %2)) left right))

(defn- merge-by
  "A later item is merged into the earlier one with the same key, in its place."
  [key-of items]
  (let [groups (group-by key-of items)]
    (mapv #(reduce merge-values (groups %)) (distinct (map key-of items)))))

(defn- merge-key [key left right]
  (case key
    (:source-paths :resource-paths :test-paths) (merge-by-priority #(vec (concat %2 %1)) left right)
    :dependencies (merge-by-priority #(merge-by identity-of (concat %1 %2)) left right)
    :repositories (merge-by-priority #(with-meta (merge-by :id (concat %1 %2)) (meta %1)) left right)
    (merge-values left right)))

(defn- normalize [file key value]
  (with-meta
    (case key
      :dependencies (merge-by identity-of (map #(dependency-map file %) value))
      :repositories (vec (for [[id settings] value] (assoc (if (map? settings) settings {:url settings}) :id id))))
    (meta value)))

(defn- expand
  "The maps that a profile stands for. Leiningen takes one that is not defined for empty."
  [file profiles within profile]
  (cond
    (within profile) (refuse file "the profile " profile " includes itself")
    (and (keyword? profile) (some->> (namespace profile) (re-find #"^plugin\.")))
    (refuse file "the profile " profile " comes from a plugin, and plugins are not supported")
    (keyword? profile) (expand file profiles (conj within profile) (get profiles profile))
    (sequential? profile) (mapcat #(expand file profiles within %) profile)
    (unknown? profile) (known :profiles profile)
    (map? profile) [profile]))

(defn with-profiles
  "The `keys` of a project, with the named profiles merged in."
  [file project names keys]
  (let [profiles (merge built-in (cond->> (:profiles project) (unknown? (:profiles project)) (known :profiles)))
        layers (cons (merge default-paths project) (expand file profiles #{} names))
        value-in (fn [key layer]
                   (when-some [value (known key (get layer key))]
                     (if (#{:dependencies :repositories} key) (normalize file key value) value)))]
    (into {} (for [key keys]
               [key (reduce #(merge-key key %1 %2) (map #(value-in key %) layers))]))))
