// A step is the task for one planned target and verb. It finds the target's jobs, and what else they turn out to need.
import { asFault, Fault } from "../edn/fault.ts";
import { type Binding, describeCycle } from "../eval/binding.ts";
import { newFrame } from "../eval/context.ts";
import { andThen, type Eventually } from "../eval/eventually.ts";
import { FileSet } from "../files/file-set.ts";
import type { Dependencies } from "../graph/dependencies.ts";
import type { Edge } from "../graph/goals.ts";
import { closureOf, type Planner } from "../graph/plan.ts";
import { Inputs } from "../job/inputs.ts";
import type { Services } from "../job/life.ts";
import { Performer } from "../job/performer.ts";
import { type Match, matchForBuild } from "../job/rules.ts";
import type { Run } from "../job/run.ts";
import { type Job, pathsOf, soleJob } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import { JobTask } from "./job-task.ts";
import { Task, waitsFor } from "./scheduler.ts";
import { withoutFresh } from "./sift.ts";

/** What the steps of one build have in common. */
export interface Site extends Services {
  readonly run: Run;
  readonly dependencies: Dependencies;
  readonly planner: Planner<Step>;
  /** Several steps may each want some jobs of a rule, and each job runs once. */
  readonly rules: Map<Target, Promise<RuleWork>>;
}

interface RuleWork {
  readonly match: Match;
  readonly inputs: Inputs;
  readonly tasks: Map<Job, Task>;
}

export class Step extends Task {
  private phases: AsyncGenerator<readonly Task[], boolean> | undefined;

  constructor(
    private readonly site: Site,
    readonly edge: Edge,
    needs: readonly Task[],
  ) {
    super();
    this.needs = needs;
    if (this.counts) site.run.progress.total++;
  }

  /** Whether it is one job, as the user sees progress. */
  private get counts(): boolean {
    const { target, verb } = this.edge;
    return !target.isRule && (verb !== undefined || target.hasAction);
  }

  async run(): Promise<boolean | readonly Task[]> {
    const { run, dependencies } = this.site;
    const { target, verb } = this.edge;
    try {
      if (verb === "depends") return await this.printDependencies();
      if (target.isRule || (!verb && target.has("sources") && dependencies.isComputed(target, "sources")))
        return (await (this.phases ??= this.inPhases()).next()).value;
      return await this.runSoleJob();
    } catch (error) {
      run.fail(target.name, asFault(error, target.keyForm));
      return false;
    }
  }

  private runSoleJob(): Eventually<boolean> {
    if (!this.counts) return this.skip();
    const { run, dependencies } = this.site;
    const { target, verb } = this.edge;
    if (verb === "clean" && !target.has("product") && !target.has("clean!") && !target.isTracked)
      return (run.progress.done++, true);
    return andThen(soleJob(target, run.context), (job) => {
      run.options.observer?.products(job.products);
      return new JobTask(this.site, job, new Inputs(run, dependencies, target), verb).run();
    });
  }

  private skip(): boolean {
    const { run } = this.site;
    if (run.options.explains) run.emit({ type: "job-skipped", job: this.edge.target.name, freshness: "no-action" });
    return true;
  }

  /** Each `yield` gives tasks that must be done before it goes on. */
  private async *inPhases(): AsyncGenerator<readonly Task[], boolean> {
    const { run, dependencies, rules } = this.site;
    const { target, verb, only } = this.edge;
    if (!target.isRule) {
      yield await this.makersOf("sources", [{ frame: newFrame(target) }]);
      return this.runSoleJob();
    }

    if (!verb && dependencies.isComputed(target, "each"))
      yield await this.makersOf("each", [{ frame: newFrame(target) }]);
    if (!rules.has(target)) {
      const matching = matchForBuild(target, run, !verb || verb === "clean" || verb === "update");
      rules.set(
        target,
        matching.then((match) => ({ match, inputs: new Inputs(run, dependencies, target), tasks: new Map() })),
      );
    }
    const { match, inputs, tasks } = await (rules.get(target) as Promise<RuleWork>);
    const jobs = only ? dependencies.makers.select(match.jobs, only, match.byProduct) : match.jobs;
    if (jobs.length === 0 && only && !this.edge.implied)
      throw new Fault(`no job of ${target.name} makes ${only.included[0].base}`, { place: this.edge.place });
    if (!verb && dependencies.isComputed(target, "sources")) yield await this.makersOf("sources", jobs);
    if (!verb && !target.hasAction) return this.skip();

    const candidates = verb ? jobs : await withoutFresh(jobs, (job) => tasks.has(job), inputs, this.site);
    yield candidates.map((job) => {
      let task = verb ? undefined : tasks.get(job);
      if (task) return task;
      run.progress.total++;
      task = new JobTask(this.site, job, inputs, verb);
      if (!verb) tasks.set(job, task);
      return task;
    });
    return true;
  }

  /** The steps that make the paths under a key, where it took evaluation to know those. */
  private async makersOf(key: string, jobs: readonly Pick<Job, "frame">[]): Promise<Task[]> {
    const { run, dependencies, planner } = this.site;
    const { target } = this.edge;
    const patterns = new Set<string>();
    for (const { frame } of jobs)
      for (const pattern of await pathsOf(target.written(key) as Binding, { ...run.context, frame }))
        patterns.add(pattern);
    const steps: Task[] = [];
    for (const edge of await dependencies.makers.ofSources(new FileSet([...patterns], run.stats), target)) {
      for (const step of await planner.add(edge)) {
        if (!waitsFor(step, this)) steps.push(step);
        else if (edge.implied === "source")
          throw new Fault(`these targets form a cycle: ${describeCycle([target.name, edge.target.name])}`, {
            place: target.key(key),
          });
      }
    }
    return steps;
  }

  private async printDependencies(): Promise<boolean> {
    const { run, dependencies } = this.site;
    const closure = (await closureOf([this.edge], dependencies)).toReversed();
    const performer = new Performer(run, "");
    performer.write("stdout", closure.map(({ target }) => `${target.name}\n`).join(""));
    run.progress.done += Number(this.counts);
    return (run.acted = true);
  }
}
