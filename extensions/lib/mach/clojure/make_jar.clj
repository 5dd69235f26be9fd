;; Arguments: the jar to write, the main namespace, and the classpath to put into it.
(require '[clojure.java.io :as io] '[clojure.string :as str])
(import '(java.util.jar JarEntry JarFile JarOutputStream Manifest))

(defn entries-of
  "Triples of a name, a time and a function that opens the content."
  [root]
  (if (.isFile root)
    (let [jar (JarFile. root)]
      (for [entry (enumeration-seq (.entries jar)) :when (not (.isDirectory entry))]
        [(.getName entry) (.getTime entry) #(.getInputStream jar entry)]))
    (for [file (sort (file-seq root)) :when (.isFile file)]
      [(str (.relativize (.toPath root) (.toPath file))) (.lastModified file) #(io/input-stream file)])))

(defn content
  "Of several files with one name the first wins, except that registries are merged."
  [name opens]
  (cond
    (re-matches #"META-INF/services/.*" name) (str/join "\n" (map #(slurp (%)) opens))
    (re-matches #"data_readers\.clj" name) (pr-str (apply merge (map #(read-string (slurp (%))) opens)))
    :else ((first opens))))

(let [[path main classpath] *command-line-args*
      manifest (Manifest. (io/input-stream (.getBytes (str "Manifest-Version: 1.0\nMain-Class: " (munge main) "\n"))))
      by-name (group-by first (mapcat (comp entries-of io/file) (str/split classpath #":")))]
  (with-open [out (JarOutputStream. (io/output-stream path) manifest)]
    (doseq [[name versions] (sort-by key by-name)
            :when (not (re-matches #"META-INF/(MANIFEST\.MF|[^/]+\.(SF|RSA|DSA|EC))|module-info\.class" name))
            :let [data (content name (map peek versions))]]
      ;; Clojure loads a class only if it is newer than its source, and a jar keeps times to two seconds.
      (.putNextEntry out (doto (JarEntry. name)
                           (.setTime (+ (second (first versions)) (if (str/ends-with? name ".class") 4000 0)))))
      (if (string? data)
        (io/copy data out)
        (with-open [in data] (io/copy in out))))))
