(ns mach.clojure
  "Reads deps.edn or project.clj into classpaths, without the Clojure CLI or Leiningen."
  (:require [clojure.edn :as edn]
            [clojure.string :as str]
            [edamame.core :as edamame]
            [lumo.io :as io]
            [mach.maven :as maven]))

(def ^:private default-clojure '[org.clojure/clojure "1.11.1"])

(defn- fail [& words]
  (throw (js/Error. (apply str words))))

(defn- from-deps [{:keys [paths deps]}]
  (doseq [[library coordinate] deps :when (not (or (:mvn/version coordinate) (:local/root coordinate)))]
    (fail "the clojure extension supports :mvn/version and :local/root, and " library " has neither"))
  (let [locals (for [root (keep :local/root (vals deps))]
                 (if (mach.core/file? (str root "/deps.edn"))
                   (let [project (edn/read-string (slurp (str root "/deps.edn")))
                         within #(if (str/starts-with? % "/") % (str root "/" %))]
                     (from-deps {:paths (map within (:paths project ["src"]))
                                 :deps (update-vals (:deps project) #(cond-> % (:local/root %) (update :local/root within)))}))
                   {:paths [root]}))]
    {:paths (concat paths (mapcat :paths locals))
     :dependencies (concat (for [[library {:keys [mvn/version exclusions]}] deps :when version]
                             [library version :exclusions (vec exclusions)])
                           (mapcat :dependencies locals))}))

(defn- read-deps-edn [text]
  (let [{:keys [paths deps aliases mvn/repos] :or {paths ["src"]}} (edn/read-string text)
        {:keys [extra-paths extra-deps] :or {extra-paths ["test"]}} (:test aliases)]
    {:main (from-deps {:paths paths, :deps deps})
     ;; A test runner from git is common here, and is not needed.
     :test (from-deps {:paths (concat extra-paths paths)
                       :deps (merge deps (into {} (filter (comp (some-fn :mvn/version :local/root) val)) extra-deps))})
     :test-paths extra-paths
     :repositories (keep :url (vals repos))}))

(defn- read-project-clj [text]
  (let [[_ _ _ & {:keys [dependencies source-paths resource-paths test-paths profiles repositories main]
                  :or {source-paths ["src"], resource-paths ["resources"], test-paths ["test"]}}]
        (or (first (filter #(and (seq? %) (= 'defproject (first %))) (edamame/parse-string-all text {:all true})))
            (fail "project.clj has no defproject"))
        paths (concat source-paths resource-paths)]
    {:main {:paths paths, :dependencies dependencies}
     :test {:paths (concat test-paths paths)
            :dependencies (concat (mapcat #(get-in profiles [% :dependencies]) [:test :dev]) dependencies)}
     :test-paths test-paths
     :main-namespace (some-> main str)
     :repositories (for [[_ repository] repositories] (:url repository repository))}))

(defn resolve-project
  "A promise of what the other targets need to know of the project."
  [[file]]
  (let [project (case file
                  "deps.edn" (read-deps-edn (slurp file))
                  "project.clj" (read-project-clj (slurp file))
                  (fail "there is neither deps.edn nor project.clj"))
        entries (fn [{:keys [paths dependencies]}]
                  (.then (maven/jars (concat dependencies [default-clojure]) (:repositories project))
                         #(vec (concat paths %))))]
    (.then (entries (:main project))
           (fn [main]
             (.then (entries (:test project))
                    #(assoc (select-keys project [:test-paths :main-namespace]) :main main :test %))))))

(defn- resolved [file]
  (edn/read-string (slurp file)))

(defn classpath [file purpose]
  (str/join ":" (purpose (resolved file))))

(defn tracked-classpath
  "Also reads the project's own files on it, which makes them inputs of the job."
  [file purpose]
  (run! slurp (mach.core/glob (remove #(str/starts-with? % ".mach/") (purpose (resolved file)))))
  (classpath file purpose))

(defn test-paths [file]
  (:test-paths (resolved file)))

(defn main-namespace [file given]
  (or (some-> given str)
      (:main-namespace (resolved file))
      (fail "name the main namespace in the import: {main \"my.app\"}")))

(defn script [name]
  (:src (io/resource (str "mach/clojure/" name ".clj"))))
