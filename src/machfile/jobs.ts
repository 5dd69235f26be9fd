// Jobs: a target has one, and an `each` rule has one for each file that it matches.
import { asFault, BAD_INPUT, Fault, messageOf } from "../edn/fault.ts";
import { Binding, type Cell, plainCell } from "../eval/binding.ts";
import type { Context, Frame } from "../eval/context.ts";
import { type Eventually, mapInOrder, andThen } from "../eval/eventually.ts";
import { asPaths } from "../eval/show.ts";
import { flatten, type Value } from "../eval/value.ts";
import { FileSet } from "../files/file-set.ts";
import { asArgument, canonical } from "../files/paths.ts";
import type { Target } from "./target.ts";

export interface Job {
  readonly target: Target;
  /** The file that a rule matched; empty for the job of a plain target. */
  readonly source: string;
  readonly frame: Frame;
  /** Canonical. */
  readonly products: readonly string[];
}

const NONE: readonly string[] = [];

/** `css`, or `objects:src/a.c`. */
export function labelOf({ target, source }: Pick<Job, "target" | "source">): string {
  return source === "" ? target.name : `${target.name}:${source}`;
}

export function pathsOf(binding: Binding | undefined, context: Context): Eventually<readonly string[]> {
  if (!binding) return NONE;
  return andThen(binding.value(context), (value) => {
    try {
      return asPaths(value);
    } catch (error) {
      throw new Fault(`in ${binding.name}, ${messageOf(error)}`, { place: binding.place, status: BAD_INPUT });
    }
  });
}

export function fileSetOf(binding: Binding, context: Context): Eventually<FileSet> {
  return andThen(pathsOf(binding, context), (patterns) => new FileSet(patterns, context.session.stats));
}

/** The job of a target that is not a rule. */
export function soleJob(target: Target, context: Context): Eventually<Job> {
  return jobIn((target.frame = target.newFrame()), target, "", target.binding("product"), context);
}

function jobIn(
  frame: Frame,
  target: Target,
  source: string,
  product: Binding | undefined,
  { session, actor, stats, env, demand }: Context,
): Eventually<Job> {
  return andThen(pathsOf(product, { session, actor, stats, env, demand, frame }), (products) => ({
    target,
    source,
    frame,
    products: products.map(canonical),
  }));
}

/** The jobs of a rule for the files that match now. */
export function matchRule(target: Target, context: Context): Eventually<readonly Job[]> {
  const [each, source, stem, product] = ["each", "source", "stem", "product"].map(
    (name) => target.binding(name) as Binding,
  );
  return andThen(fileSetOf(each, { ...context, frame: target.newFrame() }), (patterns) => {
    let files;
    try {
      ({ files } = context.session.list(patterns));
    } catch (error) {
      throw asFault(error, each.place);
    }
    const jobs = mapInOrder(files, (file) => {
      const frame = target.newFrame();
      source.pin(frame, asArgument(file));
      stem.pin(frame, stemOf(file, patterns));
      return jobIn(frame, target, file, product, context);
    });
    return andThen(jobs, (all) => withoutOwnProducts(all, patterns));
  });
}

function stemOf(file: string, { included }: FileSet): string {
  const pattern =
    included.length === 1 ? included[0] : (included.find((candidate) => candidate.matches(file)) ?? included[0]);
  const name = file === pattern.base ? file.slice(file.lastIndexOf("/") + 1) : pattern.relative(file);
  const dot = name.lastIndexOf(".");
  return dot > name.lastIndexOf("/") + 1 ? name.slice(0, dot) : name;
}

/** With `each "*.js"` and a product of `x.min.js`, that product is no source. */
function withoutOwnProducts(jobs: readonly Job[], patterns: FileSet): readonly Job[] {
  const own = new Set<string>();
  for (const { products, source } of jobs)
    for (const product of products) if (product !== source && patterns.has(product)) own.add(product);
  return own.size === 0 ? jobs : jobs.filter(({ source }) => !own.has(source));
}

export function jobsOf(target: Target, context: Context): Eventually<readonly Job[]> {
  return target.isRule
    ? (target.matched ?? matchRule(target, context))
    : andThen(soleJob(target, context), (job) => [job]);
}

/** A key of a rule as other entries see it: where it differs between the jobs, the list of all their values. */
export class RuleListing extends Binding {
  private latest: { readonly jobs: readonly Job[]; readonly cell: Cell } | undefined;

  constructor(
    readonly rule: Target,
    readonly key: Binding,
  ) {
    super(`${rule.name} ${key.name}`, key.place, "listing");
  }

  uses(): readonly Binding[] {
    return [this.key, this.rule.binding("each") as Binding];
  }

  protected compute(context: Context): Eventually<Cell> {
    const { rule, key } = this;
    if (!key.perJob && key.name !== "product") return key.force(context);
    if (this.latest && this.latest.jobs === rule.matched) return this.latest.cell;
    return andThen(jobsOf(rule, context), (jobs) => {
      const values: Eventually<Value[]> =
        key.name === "product"
          ? jobs.flatMap(({ products }) => products.map(asArgument))
          : mapInOrder(jobs, ({ frame }) => key.value({ ...context, frame }));
      return andThen(
        values,
        (all) =>
          (this.latest = { jobs, cell: plainCell(key.name === "sources" ? [...new Set(flatten(all))] : all) }).cell,
      );
    });
  }
}
