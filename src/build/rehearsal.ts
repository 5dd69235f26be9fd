// Which actions a dry run can show the commands of: those that do nothing but run commands.
import { reachable } from "../eval/binding.ts";
import type { Expression } from "../eval/expression.ts";
import { type Node, someNode } from "../eval/node.ts";

const EFFECTS = /^(?:println|(?:mach\.core\/)?(?:spit|mkdir))$/;

export function canRehearse(action: Expression): boolean {
  const needsRealRun = (node: Node): boolean =>
    node.type === "runner"
      ? node.use === "value" || node.name === "try-sh"
      : node.type === "call" && EFFECTS.test(node.head ?? "");
  const isHarmless = ({ isPlain, node }: Expression): boolean => isPlain && !someNode(node, needsRealRun);
  return (
    isHarmless(action) &&
    reachable(action.uses).every(
      (used) =>
        used.isEvaluated ||
        used.role === "input" ||
        used.name === "product" ||
        !used.expression ||
        isHarmless(used.expression),
    )
  );
}
