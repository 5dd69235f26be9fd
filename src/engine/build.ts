// A build: from what was asked for, through a checked plan, to its result.
import { FAILED } from "../edn/fault.ts";
import { Dependencies } from "../graph/dependencies.ts";
import { type Edge, resolveGoal } from "../graph/goals.ts";
import { Planner } from "../graph/plan.ts";
import type { Caches } from "../job/cache.ts";
import type { BuildResult } from "../job/events.ts";
import { launcherFromFlag } from "../job/executor.ts";
import type { BuildOptions } from "../job/options.ts";
import { Restamps } from "../job/restamps.ts";
import { Run } from "../job/run.ts";
import { faultOf, warningsOf } from "../machfile/key-faults.ts";
import type { Machfile } from "../machfile/machfile.ts";
import type { Target } from "../machfile/target.ts";
import { Preparation } from "./prepare.ts";
import { schedule } from "./scheduler.ts";
import { type Site, Step } from "./step.ts";

/** Without goals, `main` or else `default`, if there is one. */
export function goalsOrDefault(goals: readonly string[], { root }: Machfile): readonly string[] {
  return goals.length > 0 ? goals : ["main", "default"].filter((name) => root.entries.has(name)).slice(0, 1);
}

export class Build implements Site {
  readonly run: Run;
  readonly dependencies: Dependencies;
  readonly planner: Planner<Step>;
  readonly restamps: Restamps;
  readonly rules: Site["rules"] = new Map();
  private readonly preparation: Preparation;
  /** Steps that nothing may overlap with: every clean, and each verb that the user gave. */
  private readonly barriers = new Set<Step>();
  private readonly asked: Target[] = [];
  private openCaches: Promise<Caches> | undefined;

  constructor(machfile: Machfile, options: BuildOptions) {
    const run = (this.run = new Run(machfile, options));
    this.dependencies = new Dependencies(() => run.products, run.stats, run.context);
    this.planner = new Planner(this.dependencies, { makeStep: (edge, needs) => this.makeStep(edge, needs) });
    this.restamps = new Restamps(run);
    this.preparation = new Preparation(run);
  }

  /** Throws, before any action has run, if a name, a verb or the order is at fault. */
  async plan(goals: readonly string[]): Promise<readonly Step[]> {
    const { run, planner } = this;
    const { root, targets } = run.machfile;
    if (run.options.executor !== undefined) launcherFromFlag(run.options.executor, "");
    await this.preparation.start();
    for (const goal of goals) {
      if (goal === "clean" && !root.entries.has(goal)) {
        await planner.addClean(targets.filter((target) => target.isMap).map((target) => ({ target })));
        planner.startAfresh();
        continue;
      }
      for (const edge of await resolveGoal(
        goal,
        { module: root, directory: run.options.invokedIn },
        this.dependencies.makers,
      )) {
        const steps = await planner.add(edge);
        this.asked.push(edge.target);
        if (edge.verb) for (const step of steps) this.barriers.add(step);
        if (edge.verb === "clean") planner.startAfresh();
      }
    }
    return planner.steps;
  }

  async execute(): Promise<BuildResult> {
    const { run } = this;
    const { keepGoing, question, observer } = run.options;
    try {
      await this.preparation.prepare(this.planner.steps.map(({ edge }) => edge));
      if (await this.showedHelp()) return this.finish();
      observer?.products(run.products.paths());
      run.emit({ type: "build-started", parallel: run.jobs > 1, progress: run.progress });
      let hasFailedToBuild = false;
      for (const steps of this.stretches()) {
        // A failure does not stop the cleaning.
        const goesOn: boolean = keepGoing || (steps[0].edge.verb === "clean" && !hasFailedToBuild);
        await schedule(steps, {
          jobs: run.jobs,
          mayStart: () => !run.stopped && (goesOn || run.status === 0) && !(question && run.acted),
        });
        if (steps[0].edge.verb === "clean") this.forget(steps[0].edge.target);
        else hasFailedToBuild = run.status !== 0;
      }
      if (!run.stopped) this.restamps.write();
      await (await this.openCaches)?.close();
      return this.finish();
    } finally {
      run.close();
    }
  }

  cachesFor(target: Target): Promise<Caches> | undefined {
    const { machfile, options } = this.run;
    if (options.noCache || !(target.has("mach/cache") || machfile.root.setting("mach/cache"))) return undefined;
    return (this.openCaches ??= import("../job/cache.ts").then(({ Caches }) => new Caches(this.run)));
  }

  private makeStep(edge: Edge, needs: Step[]): Step {
    const fault = edge.verb === "clean" ? undefined : faultOf(edge.target);
    if (fault) throw fault;
    for (const warning of warningsOf(edge.target)) this.run.warn(warning);
    const step = new Step(this, edge, needs);
    if (edge.verb === "clean") this.barriers.add(step);
    return step;
  }

  private forget(cleaned: Target): void {
    this.run.values.forget(cleaned);
    this.rules.delete(cleaned);
  }

  /** The plan, cut at its barriers. */
  private stretches(): Step[][] {
    const stretches: Step[][] = [[]];
    for (const step of this.planner.steps) {
      if (this.barriers.has(step)) stretches.push([step], []);
      else stretches[stretches.length - 1].push(step);
    }
    return stretches.filter((steps) => steps.length > 0);
  }

  private async showedHelp(): Promise<boolean> {
    const { run } = this;
    for (const target of new Set(this.asked.filter((candidate) => candidate.has("mach/options")))) {
      const help = await (await import("./target-options.ts")).checkOptions(target, run);
      if (help !== undefined) run.context.actor.write("stdout", help);
      run.acted ||= help !== undefined;
    }
    return run.acted;
  }

  private finish(): BuildResult {
    const { run } = this;
    const result = { status: run.status || (run.options.question && run.acted ? FAILED : 0), acted: run.acted };
    if (!run.stopped) run.emit({ type: "build-finished", result });
    return result;
  }
}
