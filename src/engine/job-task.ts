// The task that applies a verb, or none, to one job, and reports its failure.
import { asFault } from "../edn/fault.ts";
import type { Eventually } from "../eval/eventually.ts";
import { clean } from "../job/clean.ts";
import type { Inputs } from "../job/inputs.ts";
import { make } from "../job/life.ts";
import { Performer } from "../job/performer.ts";
import type { Attempt } from "../job/staleness.ts";
import { printNovelty, printProduct, runVerb } from "../job/verbs.ts";
import { type Job, labelOf } from "../machfile/jobs.ts";
import { Task } from "./scheduler.ts";
import type { Site } from "./step.ts";

export class JobTask extends Task {
  constructor(
    private readonly site: Site,
    private readonly job: Job,
    private readonly inputs: Inputs,
    private readonly verb: string | undefined,
  ) {
    super();
  }

  async run(): Promise<boolean> {
    const { site, job, inputs, verb } = this;
    const { run } = site;
    const performer = new Performer(run, labelOf(job));
    performer.isBulk = job.source !== "";
    const forced = verb === "update" || (verb === undefined && run.options.force === true);
    try {
      const work = this.apply({ run, job, inputs, performer, context: run.contextOf(performer, job.frame), forced });
      if (work) await work;
      return true;
    } catch (error) {
      performer.flush();
      run.fail(performer.label, asFault(error, job.target.keyForm));
      return false;
    } finally {
      performer.flush();
      run.progress.done++;
    }
  }

  private apply(attempt: Attempt): Eventually<void> {
    const { verb, site } = this;
    if (verb === undefined || verb === "update") return attempt.job.target.hasAction ? make(attempt, site) : undefined;
    if (verb === "novelty") return printNovelty(attempt);
    return verb === "clean" ? clean(attempt) : verb === "print" ? printProduct(attempt) : runVerb(attempt, verb);
  }
}
