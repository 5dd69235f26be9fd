// The verbs that apply to one job, other than building and cleaning it.
import type { Expression } from "../eval/node.ts";
import { show } from "../eval/show.ts";
import { contentOf, evaluateAction } from "./action.ts";
import { rehearse } from "./dry-run.ts";
import { type Attempt, judge } from "./staleness.ts";

export async function printNovelty(attempt: Attempt): Promise<void> {
  attempt.run.acted = true;
  attempt.performer.write("stdout", `${show((await judge(attempt)).novelty)}\n`);
}

export function printProduct(attempt: Attempt): Promise<void> {
  const { job, performer } = attempt;
  return asVerb(attempt, "print", job.target.action as Expression, async (action) => {
    performer.startsOver = true;
    performer.openProduct = () => (chunk) => performer.write("stdout", chunk);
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
  if (action.uses.some(({ name }) => name === "sources")) await inputs.sourcesOf(job, context);
  performer.start([{ kind: "verb", verb }]);
  if (!run.isDry) await run.during(job, () => perform(action));
  else if (!run.options.question) await rehearse(action, performer, context);
  performer.finish();
}
