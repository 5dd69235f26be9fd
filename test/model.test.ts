// Random graphs under random changes, held to a model: the products must be those of a clean build, and exactly the
// jobs whose inputs differ from their last success must run.
import fs from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { project } from "./support/project.ts";

const SIZE = 5;
const STEPS = 20;

/** For each target: whether it is a rule, and the earlier targets that it reads. */
const graph = fc.tuple(
  ...Array.from({ length: SIZE }, (_, index) =>
    fc.record({ isRule: fc.boolean(), reads: fc.subarray([...Array(index).keys()]) }),
  ),
);
const change = fc.record({
  kind: fc.constantFrom(
    "edit",
    "edit",
    "comment",
    "delete",
    "rename",
    "touch",
    "recipe",
    "fail",
    "mend",
    "meddle",
    "unmake",
  ),
  target: fc.nat(SIZE - 1),
  file: fc.constantFrom("a", "b", "c"),
  text: fc.constantFrom("x", "y", "z"),
});

class Model {
  sources = new Map();
  products = new Map();
  lastSuccess = new Map();
  failing = new Set();

  constructor(targets) {
    this.targets = targets.map((target) => ({ ...target, tag: "x" }));
    for (const index of targets.keys()) for (const name of "ab") this.sources.set(`src${index}/${name}`, `${name}\n`);
  }

  machfile() {
    const entries = this.targets.map(({ isRule, reads, tag }, n) => {
      const upstream = reads.map((other) => `#ref [t${other} product]`).join(" ");
      const files = isRule
        ? `each "src${n}/*" sources [${upstream}] product (str "out${n}/" stem)`
        : `sources ["src${n}/*" ${upstream}] product "out${n}/all"`;
      const action = `["echo" product ">> log; echo" tag ">" product "; test ! -e fail${n} && cat /dev/null" ${isRule ? "source" : ""} sources "| sed '/^#/d' >>" product]`;
      return `t${n} {${files} tag "${tag}" update! #$ ${action}}`;
    });
    return `{${entries.join("\n")} main {depends [${this.targets
      .map((_, n) => `t${n}`)
      .reverse()
      .join(" ")}]}}`;
  }

  jobsOf(n) {
    const own = [...this.sources.keys()].filter((file) => file.startsWith(`src${n}/`)).sort();
    const upstream = this.targets[n].reads.flatMap((other) => this.jobsOf(other).map(({ product }) => product));
    if (!this.targets[n].isRule) return [{ product: `out${n}/all`, inputs: [...upstream, ...own] }];
    return own.map((source) => ({ product: source.replace("src", "out"), inputs: [source, ...upstream] }));
  }

  /** Gives the products of the jobs that must run under -k, and whether any fails. */
  build() {
    const ran = [];
    const broken = new Set();
    for (const [n, { reads, tag }] of this.targets.entries()) {
      if (reads.some((other) => broken.has(other)) && broken.add(n)) continue;
      const jobs = this.jobsOf(n);
      for (const product of this.products.keys()) {
        if (!product.startsWith(`out${n}/`) || jobs.some((job) => job.product === product)) continue;
        this.products.delete(product);
      }
      for (const { product, inputs } of jobs) {
        const texts = inputs.map((file) => this.sources.get(file) ?? this.products.get(file));
        const state = () => JSON.stringify([tag, inputs, texts, this.products.get(product)]);
        if (this.lastSuccess.get(product) === state()) continue;
        ran.push(product);
        if (this.failing.has(n)) broken.add(n);
        this.products.set(product, `${tag}\n${this.failing.has(n) ? "" : texts.join("").replace(/^#.*\n/gm, "")}`);
        this.lastSuccess.set(product, this.failing.has(n) ? undefined : state());
      }
    }
    return { ran: ran.sort(), fails: broken.size > 0 };
  }

  apply({ kind, target, file, text }, app) {
    const source = `src${target}/${file}`;
    const old = this.sources.get(source);
    const put = (path, content, files = this.sources) => {
      app.write({ [path]: content });
      files.set(path, content);
    };
    const whole = `out${target}/all`;
    if (kind === "edit") put(source, `${text}\n`);
    if (kind === "comment") put(source, `${old ?? ""}#${text}\n`);
    if (kind === "touch" && old) put(source, old);
    if (kind === "rename" && old) put(`${source}${text}`, old);
    if ((kind === "delete" || kind === "rename") && this.sources.delete(source)) app.remove(source);
    if (kind === "recipe") this.targets[target].tag = text;
    if (kind === "fail" && this.failing.add(target)) app.write({ [`fail${target}`]: "" });
    if (kind === "mend") for (const n of this.failing) if (this.failing.delete(n)) app.remove(`fail${n}`);
    if (kind === "meddle" && this.products.has(whole)) put(whole, text, this.products);
    if (kind === "unmake" && this.products.delete(whole)) app.remove(whole);
    app.write({ "Machfile.edn": this.machfile() });
  }
}

function productsOn(app) {
  const files = fs.readdirSync(app.dir, { recursive: true }).filter((file) => /^out\d\/./.test(file));
  return new Map(files.map((file) => [file, app.read(file)]));
}

const SCENARIOS = fc.sample(fc.tuple(graph, fc.array(change, { minLength: STEPS, maxLength: STEPS })), {
  seed: 42,
  numRuns: Number(process.env.MACH_TEST_GRAPHS ?? 4),
});

test.each(SCENARIOS.map((scenario, index) => [index, index % 2 ? "-j4" : "-j1", ...scenario]))(
  "graph %i with %s",
  async (_, jobs, targets, changes) => {
    const model = new Model(targets);
    const app = project(model.machfile(), Object.fromEntries(model.sources));
    for (const step of [...changes, { kind: "mend" }]) {
      model.apply(step, app);
      const { status } = await app.mach("-k", jobs);
      expect({ ran: app.takeLog().sort(), fails: status !== 0 }, JSON.stringify(step)).toEqual(model.build());
      expect(productsOn(app)).toEqual(model.products);
    }
    const clean = project(model.machfile(), Object.fromEntries(model.sources));
    await clean.ok();
    expect(productsOn(app)).toEqual(productsOn(clean));
  },
);
