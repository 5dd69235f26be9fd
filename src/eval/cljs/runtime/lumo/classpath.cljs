(ns lumo.classpath)

(defn add!
  "Adds a directory or jar, or a collection of them."
  [entries]
  (run! mach.impl/add-classpath (if (string? entries) [entries] entries)))

(defn classpath []
  (seq (mach.impl/classpath)))
