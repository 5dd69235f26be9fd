import { describe, expect, test } from "vitest";
import { lines, project } from "./support/project.ts";

test("a symbol is a local, then a key, then a prop, then args", async () => {
  const app = project(`{mach/props [a "prop" b "prop" c "prop"]
                        t {a "key" b "key" c c off false none nil
                           update! (let [a "local"] (prn a b c off none args 'b))}}`);
  expect(await app.ok("t", "--", "x")).toBe('"local" "key" "prop" false nil ["x"] b\n');
});

test("every binding form hides a key, which is then not evaluated", async () => {
  const app = project(`{t {x #$ ["exit 9"]
                           update! (prn ((fn [x] x) 1) (for [x [2]] x) (loop [x 3] x) (if-let [{:keys [x]} {:x 4}] x 0)
                                        (letfn [(x [] 5)] (x)) (as-> 6 x x) (try (throw (js/Error. "7")) (catch :default x (ex-message x)))
                                        (case 'x x 8))}}`);
  expect(await app.ok("t")).toBe('1 (2) 3 4 5 6 "7" 8\n');
});

const MACROS = `(do (require '[promesa.core :as p :refer [doseq]] '[clojure.walk :as walk] '[mach.core :as m]
                             '[cljs.core.async :refer [go <! timeout]])
                    (defmacro with [name value & body] \`(let [~name ~value] ~@body))
                    (defmacro anaphoric [value & body] \`(let [~'x ~value] ~@body))
                    (defmacro expanded [form] (walk/macroexpand-all form))
                    (defmacro replaced [name value form] (walk/postwalk-replace {name value} (walk/macroexpand-all form)))
                    (defmacro zeroed [form] (walk/postwalk-replace {'x 0} form))
                    (defmacro when-not [value & body] \`(let [~'x ~value] ~@body))
                    (defprotocol Runs (run [this]))
                    (def ^:dynamic x nil))`;

/** Shows where each word of a command ends. */
const SHOW = `"printf '<%s>'"`;

/** Each binds `x` to VALUE around BODY. */
const BINDERS = [
  "(promesa.core/let [x (promesa.core/resolved VALUE)] BODY)",
  "(p/let [{:keys [x]} {:x VALUE}] BODY)",
  "(doseq [x [VALUE]] BODY)",
  "(p/loop [x VALUE] BODY)",
  "(with x VALUE BODY)",
  "(with x VALUE (mapv (fn [_] BODY) [1]))",
  "((fn [] (with x VALUE BODY)))",
  "(anaphoric VALUE BODY)",
  "(when-not VALUE BODY)",
  "(expanded (with x VALUE BODY))",
  "(go (with x VALUE (<! (timeout 1)) BODY))",
  "(with x VALUE (<! (timeout 1)) BODY)",
  "(areduce #js [1] i x VALUE BODY)",
  "(binding [x VALUE] BODY)",
  "(with-redefs [x VALUE] BODY)",
  "(do (defrecord Holder [x] Runs (run [_] BODY)) (run (->Holder VALUE)))",
];

describe.each([{ MACH_EVAL: undefined }, { MACH_EVAL: "cljs" }])("with MACH_EVAL=$MACH_EVAL", (env) => {
  /** What each action prints, where `x` is the shell text `a b`: first as a prop, and then as a computed key. */
  async function printedBy(actions) {
    const targets = actions.flatMap((action, index) => [
      `prop${index} ${action}`,
      `key${index} {x (if (mach.core/env "PATH") "a b") update! ${action}}`,
    ]);
    const ends = targets.map((_, index) => `end${index} (println)`);
    const app = project(`{mach/init ${MACROS} mach/props [x "a b"] ${[...targets, ...ends].join("\n")}}`);
    const out = await app.ok(...targets.flatMap((target, index) => [target.split(" ")[0], `end${index}`]), { env });
    const printed = out.split("\n");
    return Object.fromEntries(actions.map((action, index) => [action, printed.slice(2 * index, 2 * index + 2)]));
  }

  async function expectAll(actions, expected) {
    expect(await printedBy(actions)).toEqual(Object.fromEntries(actions.map((each) => [each, [expected, expected]])));
  }

  const bound = (value, body) => BINDERS.map((binder) => binder.replace("VALUE", value).replace("BODY", () => body));

  test.each([
    ["another value", '"c d"', "<c d><c d.o><c d><c d>"],
    ["the same value", '"a b"', "<a b><a b.o><a b><a b>"],
    ["nil", "nil", "<.o>"],
  ])("a local with %s hides a prop or key in a command, whatever macro bound it", async (_, value, expected) => {
    await expectAll(bound(value, `#$ [${SHOW} x (str x ".o") (concat [x] (when true [x]))]`), expected);
  });

  test("so it does for mach.core/sh, and for a collection of words", async () => {
    await expectAll(bound('["c d" "e"]', `(m/sh (concat [${SHOW}] x))`), "<c d><e>");
  });

  test("so do the macros that bind something other than a given value", async () => {
    await expectAll(
      [
        `(amap #js [1] x copy #$ [${SHOW} x])`,
        `(.call (fn [] (this-as x #$ [${SHOW} x])) 0)`,
        `(zeroed #$ [${SHOW} x])`,
        `(replaced x 0 #$ [${SHOW} x])`,
      ],
      "<0>",
    );
  });

  test("a prop or key stays shell text wherever a macro does not hide it", async () => {
    const show = `#$ [${SHOW} x]`;
    await expectAll(
      [
        `(p/let [y x] ${show})`,
        `(with x ${show} x)`,
        `(do (with x 1 x) ${show})`,
        `(p/do (with x 1 x) ${show})`,
        `(expanded (do (count x) ${show}))`,
        `(go (count x) (<! (timeout 1)) ${show})`,
      ],
      "<a><b>",
    );
  });

  test("a macro's local hides a prop in the commands of props and variables", async () => {
    const app = project(`{mach/props [x "a b" early (<! (promesa.core/let [x "c d"] #$ [${SHOW} x]))]
                          t {late (areduce #js [1] i x "e f" #$ [${SHOW} x]) update! (println early late)}}`);
    expect(await app.ok("t", { env })).toBe("<c d> <e f>\n");
  });

  test("a key in a command may be named like a special form, a macro or a property", async () => {
    const names = ["new", "do", "if", "var", "let", "fn", "when", "loop", "await", "out.dir", "a:b", "t0"];
    const app = project(`{t {${names.map((name) => `${name} "a b"`).join(" ")}
                             update! (when-first [_ [1]] #$ ["true"] (go #$ [${SHOW} ${names.join(" ")}]))}
                          mach/init (require '[cljs.core.async :refer [go]])}`);
    expect(await app.ok("t", { env })).toBe("<a><b>".repeat(names.length));
  });
});

test("a variable is evaluated once, when it is first needed", async () => {
  const app = project(`{t {late #$ ["echo once >> log; cat made"] never #$ ["exit 9"]
                           update! (let [n 1] #$ ["echo hi > made"] (when (= n 2) never) (println late late))}
                        u (println #ref [t late])}`);
  expect(await app.ok("t", "u")).toBe(lines("hi hi", "hi"));
  expect(app.takeLog()).toEqual(["once"]);
});

test("a ref is evaluated where it is defined, and goes on into values", async () => {
  const app = project(`{mach/constant {stage :prod}
                        config (assoc-in {} [:prod :hosts] ["h1" "h2"])
                        lib {name "core" product (str name ".jar") db {host "inner"} update! #$ ["exit 9"]}
                        t {name "other"
                           update! (println #ref [config #ref [mach/constant stage] :hosts 1] #ref [lib product] #ref [lib db host])}}`);
  expect(await app.ok("t")).toBe("h2 core.jar inner\n");
});

test("the props that are needed are evaluated in order, before the first action, and the others never", async () => {
  const app =
    project(`{mach/props [a #$ ["echo a >> log"] unused #$ ["echo unused >> log"] b #$ ["echo b >> log; echo hidden"]
                                    {:keys [n] :or {n 3}} {} n (inc n)]
                        first #$ ["echo first >> log"]
                        second (println b a n)}`);
  expect(await app.mach("first", "second")).toEqual({ status: 0, out: "hidden  4\n", err: "$ echo first >> log\n" });
  expect(app.takeLog()).toEqual(["a", "b", "first"]);
});

test("constants and props can be overridden", async () => {
  const app = project(
    `{mach/constant {stage "dev"} mach/props [v #$ ["exit 9"] host (str #ref [mach/constant stage] "." v)] t (println host)}`,
  );
  expect(await app.ok("t", "v=1")).toBe("dev.1\n");
  expect(await app.ok("t", "v=1", "--constant", '{stage "prod"}')).toBe("prod.1\n");
  expect(await app.ok("t", "v=a=b", "--constant", '{stage "prod"}', "stage=qa")).toBe("qa.a=b\n");
});

test("chains of 100,000 dependencies and of 20,000 refs are legal", async () => {
  const chain = (count, entry) => Array.from({ length: count }, (_, index) => entry(index)).join("\n");
  const app = project(`{${chain(100_000, (n) => `t${n} {depends [t${n + 1}]}`)} t100000 (println #ref [r0])
                        ${chain(20_000, (n) => `r${n} #ref [r${n + 1}]`)} r20000 "end"}`);
  expect(await app.ok("t0", { env: { MACH_EVAL: undefined } })).toBe("end\n");
});

test("a fault in one target's code leaves the others alone", async () => {
  const app = project(
    '{bad (nope #ref [missing]) odd {product (nope)} good {sources "Machfile.edn" update! (println "good")}}',
  );
  expect(await app.ok("good")).toBe("good\n");
  expect(await app.mach("-kB", "bad", "good")).toMatchObject({ status: 2, out: "good\n" });
});

test("mach/env and mach/shell apply to commands", async () => {
  const app = project(`{mach/shell ["bash" "-o" "pipefail" "-c"]
                        mach/props [p #$ ["echo p$A"]]
                        mach/env {"A" "top" "B" "top" "FROM_PROP" p}
                        t {mach/env {"B" (str "own " 1) "PATH" (mach.core/env "PATH")} v #$ ["echo $B"] update! #$ ["echo $A $FROM_PROP" v]}
                        piped #$ ["false | cat"]}`);
  expect(await app.ok("t")).toBe("top ptop own 1\n");
  expect((await app.mach("piped")).status).toBe(1);
});
