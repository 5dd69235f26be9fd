// Evaluates expressions in the scope of a Machfile, for `-e` and `--repl`.
import { asFault } from "../edn/fault.ts";
import type { Form } from "../edn/form.ts";
import { requiredBy } from "../eval/classpath.ts";
import { expressionOf } from "../eval/expression.ts";
import type { Value } from "../eval/value.ts";
import { evaluateAction } from "../job/action.ts";
import { Performer } from "../job/performer.ts";
import type { Run } from "../job/run.ts";
import { Preparation } from "./prepare.ts";

export async function startEvaluator(run: Run): Promise<(form: Form) => Promise<Value>> {
  const { root } = run.machfile;
  const preparation = new Preparation(run);
  await preparation.start();
  return async (form) => {
    const performer = new Performer(run, "");
    try {
      for (const libspec of requiredBy(form)) root.aliases.learn(libspec);
      // A bare command shows its output, which need not be printed again as its value.
      const isCommand = form.kind === "tagged" && form.tag[0] === "$";
      const expression = expressionOf(form, root.scope, isCommand ? "action" : "data");
      run.stats.clear();
      await preparation.prepare([], expression.uses);
      const value = await evaluateAction(expression, run.contextOf(performer, run.context.frame));
      return isCommand ? null : value;
    } catch (error) {
      throw asFault(error, form);
    } finally {
      performer.flush();
    }
  };
}
