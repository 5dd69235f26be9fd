// The verbs that apply to one job, other than building and cleaning it.
import type { Expression } from "../eval/expression.ts";
import { show } from "../eval/show.ts";
import { contentOf, evaluateAction } from "./action.ts";
import { type Attempt, judge } from "./judge.ts";
import { canRehearse } from "./rehearsal.ts";

export async function printNovelty(attempt: Attempt): Promise<void> {
  attempt.run.acted = true;
  attempt.performer.write("stdout", `${show((await judge(attempt)).novelty)}\n`);
}

export function printProduct(attempt: Attempt): Promise<void> {
  const { job, performer } = attempt;
  return asVerb(attempt, "print", job.target.action as Expression, async (action) => {
    performer.startsOver = true;
    performer.productSink = (chunk) => performer.write("stdout", chunk);
    const content = contentOf(await evaluateAction(action, attempt.context));
    if (content)
      performer.write("stdout", content.at(-1) === 10 ? content : Buffer.concat([content, Buffer.from("\n")]));
  });
}

/** A verb of the user's own. */
export function runVerb(attempt: Attempt, verb: string): Promise<void> {
  return asVerb(attempt, verb, attempt.job.target.actionUnder(`${verb}!`), (action) =>
    evaluateAction(action, attempt.context),
  );
}

async function asVerb(
  { run, job, performer, inputs, context }: Attempt,
  verb: string,
  action: Expression,
  perform: (action: Expression) => Promise<unknown>,
): Promise<void> {
  run.acted = true;
  performer.rehearses = run.isDry;
  if (action.uses.some(({ name }) => name === "sources")) await inputs.sourcesOf(job, context);
  run.emit({ type: "job-started", job: performer.label, reasons: [{ kind: "verb", verb }], dryRun: run.isDry });
  if (!run.isDry || (verb !== "print" && canRehearse(action))) await run.during(job, () => perform(action));
  run.emit({ type: "job-finished", job: performer.label, restored: false });
}
