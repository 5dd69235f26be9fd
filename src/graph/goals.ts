// `css`, `pdf:clean`, `build/a.o`: from what was asked for to a target and its verbs.
import path from "node:path";
import { Fault } from "../edn/fault.ts";
import type { Place } from "../edn/source.ts";
import { didYouMean } from "../edn/suggest.ts";
import { FileSet } from "../files/file-set.ts";
import { BUILT_IN_VERBS, type Module, type Target } from "../machfile/target.ts";
import type { Edge } from "./edge.ts";
import type { Makers } from "./makers.ts";

export interface Asker {
  readonly module: Module;
  /** The target whose `depends` this is, and where. */
  readonly target?: Target;
  readonly place?: Place;
  /** A second directory that a path may be relative to. */
  readonly directory?: string;
}

/** An exact name wins over a name with verbs, and any name over a product's path. */
export async function resolveGoal(text: string, asker: Asker, makers: Makers): Promise<Edge[]> {
  const { module, place, directory } = asker;
  const parts = text.split(":");
  const splits = parts.map((_, dropped) => ({
    name: parts.slice(0, parts.length - dropped).join(":"),
    verbs: parts.slice(parts.length - dropped),
  }));
  const edges = (target: Target, verbs: readonly string[], only?: FileSet): Edge[] =>
    verbs.length === 0
      ? [{ target, only, place }]
      : verbs.map((verb) => ({ target, verb: checkedVerb(target, verb, text, asker), only, place }));

  for (const { name, verbs } of splits) {
    const target = module.find(name);
    if (target) return edges(target, verbs);
  }
  for (const { name, verbs } of splits.filter((split) => split.name !== "")) {
    for (const product of directory ? [path.join(directory, name), name] : [name]) {
      const canonical = makers.files.root.canonical(product, asker.target?.dir);
      const target = await makers.ofPath(canonical);
      if (target) return edges(target, verbs, target.isRule ? new FileSet([canonical]) : undefined);
    }
  }
  throw unknownTarget(
    splits.find(
      ({ name, verbs }) => name !== "" && verbs.length > 0 && verbs.every((verb) => BUILT_IN_VERBS.includes(verb)),
    )?.name ?? text,
    asker,
    makers,
  );
}

function checkedVerb(target: Target, verb: string, text: string, { module, place }: Asker): string {
  const verbs = [...target.verbs(), ...BUILT_IN_VERBS];
  if (!verbs.includes(verb)) {
    const hint =
      didYouMean(verb, verbs, `${target.name}:`) ??
      didYouMean(text, module.visibleNames()) ??
      `Its verbs are ${verbs.join(", ")}.`;
    throw new Fault(`${target.name} has no verb ${verb || "after the colon"}`, { place, hint });
  }
  if (verb === "print" && !target.has("produce"))
    throw new Fault(`${target.name} has no produce, so there is nothing to print`, { place: place ?? target.keyForm });
  return verb;
}

function unknownTarget(name: string, { module, place, target }: Asker, makers: Makers): Fault {
  const names = module.visibleNames();
  const longer = names.find((candidate) => candidate.endsWith(`/${name}`) || candidate === `:${name}`);
  const near = longer ? `Did you mean ${longer}?` : didYouMean(name, [...names, ...makers.index.paths()]);
  if (!target)
    return new Fault(`there is no target ${name || "with an empty name"}`, {
      hint: near ?? "mach --list shows the targets.",
    });
  const asFile = makers.files.kind(name) && "No target makes that file. To rebuild when it changes, put it in sources.";
  return new Fault(`${target.name} depends on ${name}, but there is no such target`, { place, hint: asFile || near });
}
