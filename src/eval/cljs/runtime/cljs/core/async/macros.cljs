(ns cljs.core.async.macros
  "Where core.async kept its macros in 2017."
  (:require [cljs.core.async]))

(defmacro go [& body]
  `(cljs.core.async/go ~@body))

(defmacro go-loop [bindings & body]
  `(cljs.core.async/go-loop ~bindings ~@body))
