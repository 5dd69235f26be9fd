// `mach/own-args`: `args` in a target that was asked for, and no words in one that is only depended on.
import type { Binding } from "../eval/binding.ts";
import { DerivedBinding } from "../eval/definitions.ts";
import { andThen } from "../eval/eventually.ts";
import { isEmpty } from "../eval/value.ts";
import { TargetScope } from "./scopes.ts";
import type { Target } from "./target.ts";

export function ownArgs(target: Target): Binding {
  const args = new TargetScope(target).find("args") as Binding;
  return new DerivedBinding({
    name: "mach/own-args",
    role: "variable",
    owner: target,
    uses: [args],
    derive: (context) =>
      andThen(args.value(context), (words) => {
        if (isEmpty(words)) return [];
        // The index knows a fresh job by the words, but not by who was asked for.
        context.files.reads.isComplete = false;
        return context.build.values.asked.has(target) ? words : [];
      }),
  });
}
