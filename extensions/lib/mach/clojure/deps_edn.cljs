(ns mach.clojure.deps-edn
  "Reads deps.edn as the Clojure CLI does."
  (:require [clojure.string :as str]
            [mach.clojure.reading :refer [full-name read-forms refuse refuse-keys within]]))

(def ^:private test-runners
  "Mach runs the tests itself, so these need not be fetched from git."
  '#{io.github.cognitect-labs/test-runner com.cognitect/test-runner cognitect/test-runner
     cognitect-labs/test-runner com.github.cognitect-labs/test-runner})

(defn- read-project [file]
  (let [[project] (read-forms file)]
    (if ((some-fn nil? map?) project) project (refuse file "it must hold a map"))))

(defn- expand-paths
  "A keyword among the paths names an alias that holds more."
  ([file aliases paths] (expand-paths file aliases paths #{}))
  ([file aliases paths seen]
   (vec (mapcat #(cond (string? %) [%]
                       (and (sequential? (get aliases %)) (not (seen %))) (expand-paths file aliases (aliases %) (conj seen %))
                       :else (refuse file (pr-str %) " is neither a path nor an alias for paths"))
                paths))))

(defn- libraries
  "A map of dependencies as coordinates that know their `:library` and the `:file` that names them."
  [directory deps]
  (into (sorted-map)
        (for [[name coordinate] deps
              :let [library (full-name name)]]
          [library (cond-> (assoc coordinate :library library :file (within directory "deps.edn"))
                     (:local/root coordinate) (update :local/root #(within directory %)))])))

(defn- as-dependency [{:keys [library file mvn/version local/root exclusions extension classifier]}]
  (let [[artifact after-dollar] (str/split (name library) #"\$")]
    (when-not (string? (or version root))
      (refuse file library " has neither :mvn/version nor :local/root, and git dependencies are not supported"))
    (when classifier
      (refuse file ":classifier is not supported; write " library "$" classifier))
    [(symbol (namespace library) artifact) (or version root)
     :classifier (or after-dollar "") :extension (or extension "jar") :exclusions (mapv full-name exclusions)]))

(defn- read-local
  "The paths and the needs of a library with :local/root."
  [{:keys [library file local/root exclusions deps/manifest]} ignored]
  (let [has? #(mach.core/file-exists? (within root %))
        own (within root "deps.edn")]
    (cond
      (mach.core/file? root) {:paths [root]}
      (not (mach.core/dir? root)) (refuse file "the :local/root of " library ", " root ", does not exist")
      (and (has? "deps.edn") (contains? #{nil :deps} manifest))
      (let [{:keys [paths deps aliases deps/prep-lib] :or {paths ["src"]} :as project} (read-project own)]
        (when-not (some-> (:ensure prep-lib) has?)
          (refuse-keys own project [:deps/prep-lib] ignored))
        {:paths (map #(within root %) (expand-paths own aliases paths))
         :needs (vals (apply dissoc (libraries root deps) (map full-name exclusions)))})
      (= :deps manifest) {:paths [(within root "src")]}
      (some has? ["pom.xml" "project.clj"]) (refuse file "the :local/root of " library " has no deps.edn, and no other project file is supported there")
      :else {:paths [root]})))

(defn- follow-locals
  "Every coordinate that is reached without a repository, nearest first. Local ones gain their `:paths`."
  [top choose ignored]
  (loop [[coordinate & more] top, found []]
    (cond
      (nil? coordinate) found
      (not (:local/root coordinate)) (recur more (conj found coordinate))
      (some #(= (:library coordinate) (:library %)) (filter :paths found)) (recur more found)
      :else (let [{:keys [paths needs]} (read-local coordinate ignored)
                  inherit #(update (choose %) :exclusions concat (:exclusions coordinate))]
              (recur (concat more (map inherit (remove (comp (set (map :library top)) :library) needs)))
                     (conj found (assoc coordinate :paths (vec paths))))))))

(defn- with-alias [{:keys [paths deps aliases mvn/repos] :or {paths ["src"]} :as project} alias ignored]
  (refuse-keys "deps.edn" (merge project alias) [:mvn/local-repo :classpath-overrides] ignored)
  (let [replacing (fn [own keys] (if (some alias keys) (mapcat alias keys) own))
        overrides (libraries "." (:override-deps alias))
        defaults (libraries "." (:default-deps alias))
        choose (fn [{:keys [library] :as coordinate}]
                 (or (overrides library) (when (= 2 (count coordinate)) (defaults library)) coordinate))
        extra (remove #(and (test-runners (first %)) (not ((some-fn :mvn/version :local/root) (second %))))
                      (:extra-deps alias))
        top (map choose (vals (libraries "." (concat (replacing deps [:deps :replace-deps]) extra))))
        all (follow-locals (concat top (filter :local/root (vals overrides))) choose ignored)
        locals (filter :local/root all)
        ;; A local library stands in for the one of its name wherever that is needed.
        displace #(as-dependency (update % :exclusions concat (map :library locals)))
        remote #(mapv displace (remove (comp (set (map :library locals)) :library) %))
        own-paths (expand-paths "deps.edn" aliases (replacing paths [:paths :replace-paths]))
        extra-paths (expand-paths "deps.edn" aliases (:extra-paths alias))]
    {:paths (concat extra-paths own-paths (mapcat :paths locals))
     :test-paths (or (not-empty extra-paths) own-paths)
     :jvm-opts (:jvm-opts alias)
     :dependencies (remote top)
     :repositories (keep :url (vals repos))
     :options {:newest true
               :indirect (remote (drop (count top) all))
               :managed (remote (vals overrides))
               :local-jars (mapv displace (filter (comp mach.core/file? :local/root) locals))
               :replaced (vec (keys repos))}}))

(defn settings
  "What one purpose needs. Only the tests have an alias."
  [purpose ignored]
  (let [project (read-project "deps.edn")
        alias (get-in project [:aliases :test])]
    (with-alias project
      (cond (not= :test purpose) {}
            (some #(get alias %) [:extra-paths :replace-paths :paths]) alias
            :else (assoc alias :extra-paths ["test"]))
      ignored)))
