(ns cljs.core.async
  "The channels of core.async, on promises. `go` is an async function, and `<!` awaits."
  (:require [clojure.walk :as walk]))

(defn- queue [channel name] (aget channel name))

(defn- soon
  "Callbacks never run inside the call that caused them."
  [callback value]
  (when callback (js/queueMicrotask #(callback value))))

(defn- room? [channel]
  (< (.-length (queue channel "buffer")) (.-capacity channel)))

(defn take!
  "Calls `callback` with the next value, or with nil once the channel is closed and empty."
  [channel callback & _]
  (let [buffer (queue channel "buffer")]
    (when-let [[value on-taken] (.shift (queue channel "puts"))]
      (.push buffer value)
      (soon on-taken true))
    (cond
      (pos? (.-length buffer)) (soon callback (.shift buffer))
      (.-closed channel) (soon callback nil)
      :else (.push (queue channel "takes") callback))
    nil))

(defn put!
  "Calls `callback` with true once the value is taken or buffered, or with false if the channel is closed."
  ([channel value] (put! channel value nil))
  ([channel value callback & _]
   (when (nil? value) (throw (js/Error. "nil cannot be put on a channel")))
   (let [open? (not (.-closed channel))
         taker (.shift (queue channel "takes"))]
     (cond
       (not open?) (soon callback false)
       taker (do (soon taker value) (soon callback true))
       (room? channel) (do (.push (queue channel "buffer") value) (soon callback true))
       :else (.push (queue channel "puts") [value callback]))
     open?)))

(defn close! [channel]
  (set! (.-closed channel) true)
  (doseq [taker (.splice (queue channel "takes") 0)]
    (soon taker nil)))

(defn buffer [size] size)

(defn chan
  ([] (chan nil))
  ([size]
   (let [channel #js {:capacity (or size 0) :buffer #js [] :puts #js [] :takes #js [] :closed false}]
     ;; How Mach recognises a channel that an action returns, and takes from it.
     (set! (.-machTake channel) (fn [] (js/Promise. (fn [resolve] (take! channel (fn [value] (resolve (array value))))))))
     channel))
  ([_size _transducer & _]
   (throw (js/Error. "cljs.core.async/chan with a transducer is not supported by Mach"))))

(defn timeout [ms]
  (let [channel (chan)]
    (js/setTimeout #(close! channel) ms)
    channel))

(defn ^:no-doc put* [channel value]
  (js/Promise. #(put! channel value %)))

(defn ^:no-doc go*
  "An error is left unhandled, which fails the build."
  [promise]
  (let [channel (chan 1)]
    (.then promise
           (fn [value]
             (when (some? value) (put! channel value))
             (close! channel)))
    channel))

(defmacro <! [channel]
  (list 'await `(mach.impl/promise (mach.impl/take ~channel))))

(defmacro >! [channel value]
  (list 'await `(put* ~channel ~value)))

(defn- call-async
  "The `do` matters: the runtime does not wait between the statements of the function itself."
  [body]
  `((~(with-meta 'fn {:async true}) [] (do ~@body))))

(defn- await-bare-loops
  "The runtime does not wait for a loop without bindings unless that is a function of its own."
  [form]
  (walk/postwalk
   (fn [inner]
     (if (and (seq? inner)
              (or (= 'while (first inner)) (= '(loop []) (take 2 inner)))
              (some #(and (symbol? %) (#{"await" "<!" ">!"} (name %))) (tree-seq coll? seq inner)))
       (list 'await (call-async [inner]))
       inner))
   form))

(defmacro go [& body]
  `(go* ~(call-async (await-bare-loops body))))

(defmacro go-loop [bindings & body]
  `(go (~'loop ~bindings ~@body)))
