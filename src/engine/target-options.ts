// `mach/options`: refuses words after `--` that a target does not understand, and answers `-- --help`.
import { Fault } from "../edn/fault.ts";
import { asText } from "../eval/show.ts";
import { flatten, keyword, lookUp } from "../eval/value.ts";
import type { Target } from "../machfile/target.ts";
import type { Build } from "./build.ts";

/** The help text, if that was asked for. */
export async function checkOptions(target: Target, build: Build): Promise<string | undefined> {
  const result = (await target.binding("mach/options")?.value(build.context)) ?? null;
  const field = (name: string): string[] => flatten(lookUp(result, keyword(name)) ?? null).map(asText);
  const [errors, [summary]] = [field("errors"), field("summary")];
  const words = flatten(build.machfile.root.overrides.args.given);
  if (words.includes("--help") || errors.includes('Unknown option: "-h"')) {
    const description = target.key("description");
    return [
      `Usage: mach ${target.name} -- [options] [args]`,
      ...(description?.kind === "string" ? [description.value] : []),
      `${summary}\n`,
    ].join("\n\n");
  }
  if (errors.length === 0) return undefined;
  throw new Fault(`${target.name}: ${errors.join("; ").replace(/^./, (first) => first.toLowerCase())}`, {
    hint: `Its options are:\n${summary}`,
  });
}
