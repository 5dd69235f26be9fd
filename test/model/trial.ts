// One project, taken through its steps. After each build it is held to the oracles.
import fs from "node:fs";
import { expect } from "vitest";
import { project, tick } from "../support/project.ts";
import { apply, CHANGES } from "./changes.ts";
import { Model, USER } from "./model.ts";
import { Direct, Watching } from "./runners.ts";
import { User } from "./user.ts";

/** What may follow a change. */
const SEQUELS = {
  build: (trial) => trial.build(),
  nothing: () => {},
  dryRun: async (trial) => {
    const named = await trial.dryRun();
    const unnamed = (await trial.build()).filter((job) => !named.includes(job));
    expect(unnamed, "jobs that ran, though -n did not name them").toEqual([]);
  },
  // The first idle run may leave a short cut for the second, which the next change must get past.
  idle: async (trial) => {
    for (let round = 0; round < 3; round++) await trial.build();
  },
};

export class Trial {
  constructor(
    graph,
    theme,
    private readonly counts,
  ) {
    this.app = project(undefined);
    this.model = new Model(graph, theme);
    this.user = new User(this.app, this.model);
    this.runner = theme.watches ? new Watching(this.user) : new Direct(this.user);
  }

  async begin(jobs) {
    this.model.request.jobs = jobs;
    this.user.setUp();
    await this.build();
  }

  async take(step) {
    this.counts.steps++;
    // A novelty target cannot tell the order of two writes in one tick of the clock.
    await tick();
    apply(step, this.user);
    await SEQUELS[step.sequel](this);
  }

  /** The products are also those of a real build from nothing, which shows that the model is not wrong in the same way. */
  async end() {
    const { app, model, user } = this;
    CHANGES.mend(this);
    model.request.goals = [];
    // Times do not show a deleted source or a new recipe.
    for (const { target, product } of model.allJobs())
      if (target.kind.goesByTime && model.files.has(product)) user.remove(product);
    await this.build();

    user.diary.push("build the same sources from nothing");
    const given = [...model.files].filter(([path]) => !/^(out\d|deps)\//.test(path));
    const clean = project(undefined, Object.fromEntries(given.map(([path, { text }]) => [path, text])));
    await clean.ok();
    const made = [...snapshot(clean)].filter(([path]) => /^out\d\//.test(path));
    expect(Object.fromEntries(made.map(([path]) => [path, app.read(path)]))).toEqual(textsOf(made));
    clean.remove(".");
  }

  async close() {
    await this.runner.close();
    this.app.remove(".");
  }

  args() {
    const { jobs, skipsCache } = this.model.request;
    return ["-k", `-j${jobs}`, ...(skipsCache ? ["--no-cache"] : []), ...this.model.goals()];
  }

  /** Gives the jobs that -n names. */
  async dryRun() {
    const args = ["-n", ...this.args()];
    const before = snapshot(this.app, { withState: true });
    this.user.diary.push(`mach ${args.join(" ")}`);
    const { status, err } = await this.app.mach(...args);
    this.counts.runs++;
    expect(status, err).toBe(0);
    expect(differences(before, snapshot(this.app, { withState: true })), "files that -n changed").toEqual([]);
    return [...err.matchAll(/(\S+) would run$/gm)].map(([, job]) => job);
  }

  /** Gives the jobs that ran or were restored. */
  async build() {
    const { app, model, user, runner, counts } = this;
    user.commit();
    const jobs = model.allJobs();
    const before = snapshot(app);
    const machfile = model.text("Machfile.edn");
    const { fails, err } = await runner.build(this.args());
    const after = snapshot(app);

    // A watcher may take several rounds, and each tries a failed job again.
    const log = app.takeLog();
    const ran = runner instanceof Watching ? [...new Set(log)] : log;
    const restored = jobs
      .filter(({ product }) => err.includes(`Restored ${product} from the cache`))
      .map(({ name }) => name);
    const done = [...ran, ...restored.filter((name) => !(runner instanceof Watching && ran.includes(name)))].sort();
    user.diary.push(
      `  ran: ${ran.join(" ") || "nothing"}${restored.length ? `; restored: ${restored.join(" ")}` : ""}`,
    );
    counts.runs++;
    counts.actions += ran.length;
    counts.restores += restored.length;

    const touched = differences(before, after).filter(
      (path) => path !== "Machfile.edn" || model.text(path) === machfile,
    );
    const actions = jobs.filter(({ name }) => ran.includes(name));
    const lost = touched.filter((path) => model.files.get(path)?.writer === USER && !actions.some(isWriterOf(path)));
    expect(lost, "files of the user's that Mach changed or removed").toEqual([]);
    const barred = jobs.filter((job) => restored.includes(job.name) && !model.mayRestore(job)).map(({ name }) => name);
    expect(barred, "jobs that were restored, though they may not be").toEqual([]);

    const expected = model.build({ restored, touched });
    expect({ stale: done, fails }, `the jobs that ran or were restored\n${err}`).toEqual(expected);
    expect(textsOf(after), "the files after the build").toEqual(textsOf(model.files));
    runner.settle?.();
    return done;
  }
}

const isWriterOf = (path) => (job) =>
  path === job.depfile || job.removes(path) || job.writes("").some(([written]) => written === path);

/** A depfile is no product: the cache does not keep it. */
function textsOf(files) {
  return Object.fromEntries(
    [...files].filter(([path]) => !path.startsWith("deps/")).map(([path, { text }]) => [path, text]),
  );
}

function snapshot(app, { withState = false } = {}) {
  const files = new Map();
  for (const path of fs.readdirSync(app.dir, { recursive: true })) {
    if (!withState && (path === "log" || path.startsWith(".mach"))) continue;
    const stat = fs.lstatSync(app.path(path));
    if (stat.isFile()) files.set(path, { text: app.read(path), stamp: `${stat.ino} ${stat.mtimeMs} ${stat.mode}` });
    else if (withState) files.set(path, { stamp: "directory" });
  }
  return files;
}

function differences(before, after) {
  return [...new Set([...before.keys(), ...after.keys()])].filter(
    (path) => before.get(path)?.text !== after.get(path)?.text || before.get(path)?.stamp !== after.get(path)?.stamp,
  );
}
