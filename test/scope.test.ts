import { expect, test } from "vitest";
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
