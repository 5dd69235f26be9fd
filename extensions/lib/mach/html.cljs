(ns mach.html
  "Hiccup to HTML, and CSS selectors over HTML."
  (:require [clojure.string :as str]))

(deftype Raw [html]
  Object
  (toString [_] html))

(defn raw
  "Marks text as HTML, which is then not escaped."
  [html]
  (Raw. html))

(defn- escape [text]
  (str/escape (str text) {\& "&amp;", \< "&lt;", \> "&gt;", \" "&quot;", \' "&#39;"}))

(defn- checked [kind text]
  (or (re-matches #"[A-Za-z][\w:.-]*" text)
      (throw (js/Error. (str (pr-str text) " is not the name of an HTML " kind)))))

(defn- attribute [[key value]]
  (let [key (checked "attribute" (name key))]
    (cond
      (true? value) (str " " key)
      (map? value) (attribute [key (str/join ";" (for [[k v] value] (str (name k) ":" v)))])
      (coll? value) (attribute [key (str/join " " (map name (remove nil? (flatten (seq value)))))])
      value (str " " key "=\"" (escape (cond-> value (keyword? value) name)) "\""))))

(def ^:private void? #{"area" "base" "br" "col" "embed" "hr" "img" "input" "link" "meta" "source" "track" "wbr"})

(declare render)

(defn- element [tag & more]
  (let [[attributes children] (if (map? (first more)) [(first more) (rest more)] [{} more])
        [tag & shorthand] (re-seq #"[.#]?[^.#]+" (name tag))
        marked (fn [mark] (for [part shorthand :when (= mark (first part))] (subs part 1)))
        attributes (cond-> attributes
                     (seq (marked \#)) (assoc :id (first (marked \#)))
                     (seq (marked \.)) (update :class #(vector (marked \.) %)))]
    (if (= "<>" tag)
      (render children)
      (str (when (= "html" tag) "<!doctype html>\n")
           "<" (checked "element" tag) (apply str (map attribute attributes)) ">"
           (when-not (void? tag) (str (render children) "</" tag ">"))))))

(defn render
  "A vector is an element, or a call of a component if it starts with a function. Text is escaped."
  [hiccup]
  (cond
    (instance? Raw hiccup) (.-html hiccup)
    (and (vector? hiccup) (fn? (first hiccup))) (render (apply (first hiccup) (rest hiccup)))
    (and (vector? hiccup) (keyword? (first hiccup))) (apply element hiccup)
    (sequential? hiccup) (apply str (map render hiccup))
    (or (nil? hiccup) (false? hiccup)) ""
    :else (escape hiccup)))

(defn document? [html]
  (boolean (re-find #"(?i)^\s*<(!doctype|html)" (str html))))

(defn- parse [html]
  (.load (js/require "cheerio") (str html) nil (document? html)))

(defn- describe [$ node]
  (let [found ($ node)]
    {:tag (keyword (.-name node))
     :attrs (into {} (for [[key value] (js/Object.entries (.-attribs node))] [(keyword key) value]))
     :text (.text found)
     :content (raw (.html found))}))

(defn select
  "The elements that match, each as a map of :tag, :attrs, :text and :content."
  [html selector]
  (let [$ (parse html)]
    (mapv #(describe $ %) (.toArray ($ selector)))))

(defn transform
  "Replaces each element that matches with the Hiccup that `f` gives for it. Nil removes it."
  [html selector f]
  (let [$ (parse html)]
    ;; Innermost first, so that an outer match sees what became of the inner ones.
    (doseq [node (reverse (.toArray ($ selector)))]
      (.replaceWith ($ node) (render (f (describe $ node)))))
    (.html $)))

(defn expect
  "Gives `html` back if exactly `n` elements match, or without `n` at least one. Otherwise the job fails."
  ([html selector] (expect html selector nil))
  ([html selector n]
   (let [found (count (select html selector))]
     (if (if n (= n found) (pos? found))
       html
       (throw (js/Error. (str "expected " (or n "at least 1") " of " selector " in the HTML, but found " found)))))))
