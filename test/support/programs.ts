// Random ClojureScript programs, in which `(CMD x)` stands for a command that logs a number and gives it as text.
// Every expression gives a number or throws, and `(note x)` logs too, so the log shows the order of all effects.
import fc from "fast-check";

export const DEFINITIONS = `
  (def ^:dynamic *level* 0)
  (def changing 0)
  (defn n [text] (js/parseInt text))
  (defn echo [x] (n (CMD x)))
  (defn down [x] (if (pos? x) (do (CMD x) (recur (dec x))) 7))
  (defn total [xs] (reduce + 0 xs))
  (defmacro twice [form] (list 'do form form))
  (defmacro unless [test a b] (list 'if test b a))
  (defmacro with [name value body] (list 'let [name value] body))
  (defmacro again [& values] (cons 'recur values))
  (defmacro looping [name value body] (list 'loop [name value] body))
  (defmacro piped [value & steps] (list* '-> value steps))
  (defmacro backwards [a b] (list '+ b a))`;

/** All have a value from the start: `p` is a prop, `k` a key, and the others are locals. */
const NAMES = ["a", "b", "p", "k", "_x"];

/** E is an expression, S a sequence, T the tail of a loop over i, and V a name to bind. */
const EXPRESSIONS = [
  "(n (CMD E))",
  "(n (CMD E))",
  "(echo E)",
  "(note E)",
  "(down (mod E 3))",
  "(+ E E E)",
  "(do E E)",
  "(total [E E])",
  "(:y {:x E :y E})",
  "(count #{E})",
  "(if (odd? E) E E)",
  "(or (when (odd? E) E E) (and (even? E) E) E)",
  "(cond (odd? E) E (odd? E) E :else E)",
  "(case (mod E 4) 0 E (1 2) E E)",
  "(condp = (mod E 2) 0 E E)",
  "(let [t E V t] E)",
  "(let [t E [V & more] [t 1] {u :u :or {u E}} {}] (+ u E))",
  "(let [t E] (if-let [V (when (odd? t) t)] E 0))",
  "(let [t E] (or (when-some [V t] E) 0))",
  "(let [t E] (as-> t V E E))",
  "(let [t E] (with V t E))",
  "(let [t E] ((fn [V] E) t))",
  "(let [t E f (fn [V & more] (+ (count more) E))] (+ (f t) (f t 1) (apply f [t])))",
  "(let [f (fn ([] E) ([V] E))] (+ (f) (f 1)))",
  "((fn self [i] (if (< i 2) (+ E (self (inc i))) E)) 0)",
  "((fn [i] T) 0)",
  "((fn [i & more] (if (< i 2) (do E (recur (inc i) [E])) (total more))) 0)",
  "(letfn [(f [] (g 1)) (g [V] E)] (+ (f) E))",
  "(letfn [(f [i] T)] (f 0))",
  "(loop [i 0] T)",
  "(loop [i 0] T)",
  "(looping i 0 T)",
  "(let [s (atom 0)] (loop [] E (if (< (swap! s inc) 2) (recur) @s)))",
  "(loop [i 0 fs []] E (if (< i 2) (recur (inc i) (conj fs (fn [] i))) (total (map (fn [f] (f)) fs))))",
  "(let [s (atom 0)] (while (< @s 2) E (swap! s inc)) @s)",
  "(do (dotimes [V 2.5] E) 1)",
  "(let [t S] (doseq [V t :when (odd? E) :let [u E] j [1 2] :while (< j 2)] E) 1)",
  "(try E (catch :default e (caught e)))",
  "(try E E (catch js/TypeError e 1) (catch js/Error e E) (finally E))",
  "(try (do E THROW) (catch ExceptionInfo e (caught e)) (catch :default e (+ (caught e) E)))",
  "(try (try (if (odd? E) THROW E) (finally E)) (catch :default e (caught e)))",
  "(try (count (try S (catch :default e [1]))) (catch :default e 9))",
  "(if (zero? (mod E 7)) THROW 1)",
  "(-> E (+ E) echo (- E))",
  "(->> E (- E) (let [V 1] E))",
  "(some-> E (-> inc (- E)) (as-> V E))",
  "(cond-> E (odd? E) (-> inc echo) true (->> (- E)))",
  "(doto E (-> inc note))",
  "(piped E (-> inc (- E)))",
  "(twice E)",
  "(unless (odd? E) E E)",
  "(backwards E E)",
  "(binding [*level* E] (+ E *level*))",
  "(+ changing (do (def changing E) 1) changing)",
  "(do (def own (fn [i] (if (pos? i) (own (dec i)) E))) (own 1))",
  "(let [d (delay E)] (+ E @d @d))",
  "(let [first (fn [V] E)] (first 1))",
  "(total S)",
  "(total (doall S))",
  "(count (vec S))",
  "(count (into [] (take 1) S))",
  "(count (str S E))",
  "(count (clojure.string/join (map (fn [V] E) S)))",
  "(let [t S] (+ E (or (first t) 0) E))",
  "(let [t S] (reduce (fn [sum V] (if (odd? E) (reduced sum) (+ sum E))) 0 t))",
  "(do (run! (fn [V] E) S) 1)",
  "(do (run! (fn [V] (reduced E)) S) 1)",
  "(apply (fn [x & _] x) (map echo (iterate inc 0)))",
  "(let [each map] (first (each echo (iterate inc 0))))",
];

const SEQUENCES = [
  "[E E]",
  "(list E 2)",
  "(map echo S)",
  "(map (fn [V] E) S)",
  "(map + S S)",
  "(mapv (fn [V] E) S)",
  "(filter (fn [V] (odd? E)) S)",
  "(remove (fn [V] (odd? E)) S)",
  "(keep (fn [V] (when (odd? E) 1)) S)",
  "(mapcat (fn [V] S) (list 1 2))",
  "(concat S S)",
  "(let [t S] (for [V t :when (odd? E)] E))",
  "(for [V (list 1 2) j [1 2] :while (< j 2)] E)",
  "(take 2 (map (fn [V] E) (iterate inc 0)))",
  "(lazy-seq (cons E S))",
  "(doall S)",
];

const TAILS = [
  "(if (< i 2) (recur (inc i)) E)",
  "(if (< i 2) (again (inc i)) E)",
  "(if (< i 2) (recur (inc (echo i))) E)",
  "(do E T)",
  "(do (CMD i) T)",
  "(let [t E V t] T)",
  "(letfn [(f [] E)] (f) T)",
  "(with V 1 T)",
  "(unless (odd? E) T T)",
  "(case (mod E 2) 0 T T)",
  "(condp = (mod E 2) 0 T T)",
  "(cond (odd? E) T :else T)",
  "(and E T)",
  "(when-let [V 1] E T)",
  "(->> T (let [t E]))",
];

const THROWS = ['(throw (ex-info "own" {:n 1}))', '(throw (js/TypeError. "type"))', "(throw 5)", '(assert false "no")'];
const GRAMMAR = { E: EXPRESSIONS, S: SEQUENCES, T: TAILS };

export function programs(seed, count) {
  const choices = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 200 * count });
  let used = 0;
  const pick = (list) => list[choices[used++ % choices.length] % list.length];

  const generate = (kind, depth) => {
    if (depth <= 0 && kind === "E")
      return pick([pick(NAMES), pick(NAMES), "1", "2", "(echo 3)", "(note 4)", "(n (CMD 5))"]);
    if (depth <= 0)
      return pick(kind === "S" ? ["[1 2]", "(map note (list 1 2))"] : TAILS.slice(0, 3)).replace(" E", " i");
    const name = pick(NAMES);
    return pick(GRAMMAR[kind]).replace(/\b(?:THROW|[ESTV])\b/g, (part) =>
      part === "V" ? name : part === "THROW" ? pick(THROWS) : generate(part, depth - pick([1, 1, 2, 3])),
    );
  };
  return Array.from({ length: count }, () => `(let [a 1 b 2 _x 3] ${generate("E", 3)})`);
}
