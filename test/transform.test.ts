// Code that waits for commands is rewritten, and must mean what it means in nbb with a plain function for the command.
import path from "node:path";
import { expect, test } from "vitest";
import { DEFINITIONS, programs } from "./support/programs.ts";
import { lines, project, ROOT } from "./support/project.ts";

const SEED = Number(process.env.MACH_TEST_SEED ?? 1);
const COUNT = Number(process.env.MACH_TEST_PROGRAMS ?? 120);

const LOGGING = `
  (defn log [text] (.appendFileSync (js/require "fs") "log" (str text " ")))
  (defn note [x] (log (str "note" x)) x)
  (defn plain [x] (log x) (str x))
  (def fifth? (let [calls (atom 0)] #(zero? (mod (swap! calls inc) 5))))
  (defn caught [e] (log (pr-str [(number? e) (ex-data e) (some-> (ex-message e) count)])) 8)`;

/** Replaces each `(CMD x)`. */
function withCommands(text, open, close) {
  const closers = [];
  return text.replace(/\(CMD |[()]/g, (token) => {
    if (token === ")") return closers.pop();
    closers.push(token === "(" ? ")" : close);
    return token === "(" ? token : open;
  });
}

test(`random programs do what they do in nbb (seed ${SEED})`, { timeout: 2000 * COUNT }, async () => {
  const all = programs(SEED, COUNT);
  const actions = all.map((text) => `(do (log (try ${text} (catch :default e (caught e)))) (log "\\n"))`);
  // Processes take most of the time, so only every fifth call starts one.
  const command = `#$ ["printf '%s '" word ">> log; echo" word]`;
  const forMach = (text) => withCommands(text, "(let [word ", `] (if (fifth?) ${command} (plain word)))`);
  const app = project(
    forMach(`{mach/init (do ${LOGGING} ${DEFINITIONS}) mach/props [p 5]
              ${actions.map((action, index) => `t${index} {k (inc 5) update! ${action}}`).join("\n")}}`),
    {
      "plain.cljs": `${LOGGING} (def CMD plain) ${DEFINITIONS}
                     ${actions.map((action) => `(let [p 5 k 6] ${action})`).join("\n")}`,
    },
  );
  const logs = () => {
    const found = app.read("log").split("\n");
    app.remove("log");
    return all.map((text, index) => ({ text, log: found[index].trim() }));
  };

  const nbb = await app.spawn(process.execPath, [path.join(ROOT, "node_modules/nbb/cli.js"), "plain.cljs"], {}).done;
  expect(nbb).toMatchObject({ status: 0, err: "" });
  const expected = logs();
  expect(expected.filter(({ log }) => log.includes(" ")).length).toBeGreaterThan(COUNT * 0.8);
  await app.ok("-s", ...all.map((_, index) => `t${index}`));
  const wrong = logs().flatMap((found, index) =>
    found.log === expected[index].log ? [] : [{ ...found, nbb: expected[index].log }],
  );
  expect(wrong.sort((a, b) => a.text.length - b.text.length).slice(0, 5)).toEqual([]);
});

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(" ");
const ONE = '(inc (count #$ ["true"]))';

test("long code works, however many commands or keys follow each other", async () => {
  const app = project(`{t {${times(400, (n) => `k${n} (inc 0)`)} update! (prn
    (do ${times(400, (n) => `k${n}`)} ${ONE})
    (+ ${times(400, (n) => `k${n}`)})
    (time (+ ${times(400, (n) => `k${n}`)}))
    (let [${times(400, (n) => `x k${n}`)}] x)
    (cond ${times(150, (n) => `(zero? k${n}) 0`)} :else ${ONE})
    (and ${times(100, (n) => `k${n}`)})
    (-> ${ONE} ${times(200, (n) => `(+ k${n})`)}))}}`);
  expect(await app.ok("-s", "t")).toMatch(/\n1 400 400 1 1 1 201\n$/);
});

test("code and data work nested 100 deep", async () => {
  const around = [
    "(+ k X)",
    "(let [x k] X)",
    "(when k X)",
    "((fn [] X))",
    "(try X (finally k))",
    "(loop [] k X)",
    "(do k X)",
    "(case k 1 X)",
  ];
  const nest = (form, depth, inner) =>
    Array.from({ length: depth }).reduce((text) => form.replace("X", () => text), inner);
  const app = project(`{${around.map((form, n) => `t${n} {k (inc 0) update! (prn ${nest(form, 100, ONE)})}`).join("\n")}
                        data ${nest("[X]", 100, "1")} map ${nest("{:a X}", 100, "1")}
                        t (prn (count (str #ref [data])) (count (str #ref [map])))}`);
  expect(await app.ok("-s", ...around.map((_, n) => `t${n}`), "t")).toBe(lines(101, 1, 1, 1, 1, 1, 1, 1, "201 501"));
});

test("code that is too deep for the runtime is refused in plain words", async () => {
  const { status, err } = await project(`{t ${"(when (inc 1) ".repeat(990)}${")".repeat(990)}}`).mach("t");
  expect([status, err.split("\n")[0]]).toEqual([2, "Machfile.edn:1:4: error: t failed: this is nested too deep"]);
});

test.each([
  ['(do #$ ["true"] (recur))'],
  ["(recur)"],
  ['(doseq [x [1]] #$ ["true"] (recur 1))'],
  ['(loop [] #$ ["true"] (recur) 1)'],
  ['(loop [] (try #$ ["true"] (recur) (finally 1)))'],
])("the recur of %s is refused", async (action) => {
  const { status, err } = await project(`{t ${action}}`).mach("t");
  expect([status, err]).toEqual([2, expect.stringContaining("Can only recur from tail position")]);
});

test("a statement that waits only for a key is over before the next", async () => {
  const app = project("{t {k (inc 0) update! (do (some-> k prn) (prn 2))}}");
  expect(await app.ok("t")).toBe(lines(1, 2));
});

test("a function keeps what its metadata says, and a loop can wait for channels", async () => {
  const app = project(`{t (do (defn ^:async f [] (let [x (await (js/Promise.resolve 1))] #$ ["echo" x]))
                              (prn (<! (f)) (defn g [] #$ ["true"]))
                              (let [n (atom 0)]
                                (prn (loop [] (condp = (<! (js/Promise.resolve (swap! n inc))) 3 :end (recur))))))}`);
  expect(await app.ok("-s", "t")).toBe(lines(1, '"1" #\'user/g', ":end"));
});
