// What goes into the jobs of one target. All that they have in common is worked out once.
import type { Binding } from "../eval/binding.ts";
import type { Context } from "../eval/context.ts";
import { andThen, type Eventually } from "../eval/eventually.ts";
import type { FileSet } from "../files/file-set.ts";
import { ancestorsOf, asArgument, canonical, isWithin, parentOf, STATE_DIRECTORY } from "../files/paths.ts";
import type { Dependencies } from "../graph/dependencies.ts";
import { fileSetOf, type Job, jobsOf, matchedJobs, missingSource } from "../machfile/jobs.ts";
import { isExact, mayBe, outlineKey } from "../machfile/outline.ts";
import type { Target } from "../machfile/target.ts";
import { digestOf } from "../store/fingerprint.ts";
import { type Recipe, recipeFrom, recipeOf } from "./recipe.ts";
import type { Run } from "./run.ts";

interface Listed {
  readonly files: readonly string[];
  /** The same, as expressions see them. */
  readonly value: readonly string[];
  /** What the patterns match besides, in the job's own products. */
  readonly inProducts: readonly string[];
}

export interface Common {
  readonly recipe: Recipe;
  /** The products of the targets in `depends` that count as inputs. */
  readonly dependencies: readonly string[];
  /** In a dry run, products of rules in `depends` that would have been rebuilt. */
  readonly pending: readonly string[];
}

export function withSource({ source }: Job, others: readonly string[]): readonly string[] {
  return source === "" || others.includes(source) ? others : [source, ...others];
}

export class Inputs {
  /** For each job, what its `sources` match inside the products. */
  readonly inProducts = new Map<Job, readonly string[]>();
  private readonly written: Binding | undefined;
  private sharedSources: Eventually<Listed> | undefined;
  private sharedCommon: Common | undefined;
  private upstream: Promise<Omit<Common, "recipe"> & { rules: Recipe["parts"] }> | undefined;
  private ownProducts: ReadonlySet<string> | undefined;

  constructor(
    private readonly run: Run,
    private readonly dependencies: Dependencies,
    private readonly target: Target,
  ) {
    this.written = target.written("sources");
    this.written?.survey();
  }

  /** Whether a path is, or lies in, a product of the job or of another job of its rule. */
  isOwn(path: string, job: Job): boolean {
    const matched = matchedJobs(this.target, this.run.context);
    if (!matched) return job.products.some((product) => isWithin(path, product));
    const own = (this.ownProducts ??= new Set(matched.flatMap(({ products }) => products)));
    return ancestorsOf(path).some((ancestor) => own.has(ancestor));
  }

  /** All the sources of a job. It also fixes what `sources` means in the job's expressions. */
  sourcesOf(job: Job, context: Context): Eventually<readonly string[]> {
    const { written } = this;
    if (!written) return withSource(job, []);
    const list = (): Eventually<Listed> => andThen(fileSetOf(written, context), (set) => this.list(set, job));
    return andThen(written.perJob ? list() : (this.sharedSources ??= list()), ({ files, value, inProducts }) => {
      if (inProducts.length > 0) this.inProducts.set(job, inProducts);
      this.target.binding("sources")?.pin(job.frame, value);
      return withSource(job, files);
    });
  }

  /** What all the jobs of a rule have alike, besides their own source. Undefined if each has its own. */
  async sharedBy(job: Job): Promise<{ sources: readonly string[]; common: Common } | undefined> {
    if (this.written?.perJob) return undefined;
    const context = { ...this.run.context, frame: job.frame };
    await this.sourcesOf(job, context);
    const common = await this.commonOf(context);
    return common.recipe.perJob ? undefined : { sources: (await this.sharedSources)?.files ?? [], common };
  }

  commonOf(context: Context): Eventually<Common> {
    return this.sharedCommon ?? this.findCommon(context);
  }

  private async findCommon(context: Context): Promise<Common> {
    const { rules, ...upstream } = await (this.upstream ??= this.findUpstream(context));
    const own = await recipeOf(this.target, context, this.run);
    const common = { ...upstream, recipe: rules.length === 0 ? own : recipeFrom([...own.parts, ...rules], own.perJob) };
    if (!own.perJob) this.sharedCommon = common;
    return common;
  }

  private list(set: FileSet, job: Job): Listed {
    const { files: all, missing } = this.run.list(set);
    this.run.options.observer?.look({ kind: "glob", args: set.texts }, true);
    const depfiles = outlineKey(this.target, "depfile");
    const isDepfile = (file: string): boolean =>
      depfiles.some((outline) =>
        isExact(outline) ? canonical(outline) === file : outline.suffix !== "" && mayBe(outline, file),
      );
    // `sources "site/src"` means those files, even if the product is `site`.
    const inner = set.included.filter(({ base }) => this.isOwn(parentOf(base), job));
    const isProduct = (file: string): boolean =>
      this.isOwn(file, job) && !inner.some((pattern) => pattern.matches(file));
    const isSource = (file: string): boolean =>
      !isWithin(file, STATE_DIRECTORY) && !isProduct(file) && !isDepfile(file);
    const absent = missing.find(isSource);
    if (absent !== undefined) throw missingSource(absent, this.target.key("sources"));
    const files = all.filter(isSource);
    return { files, value: files.map(asArgument), inProducts: all.filter(isProduct) };
  }

  /** A rule may have thousands of products, so they go into the recipe as one digest. */
  private async findUpstream(context: Context): Promise<Omit<Common, "recipe"> & { rules: Recipe["parts"] }> {
    const { run } = this;
    const dependencies = new Set<string>();
    const pending: string[] = [];
    const rules: [string, string][] = [];
    const edges = new Set(this.dependencies.declared(this.target));
    const seen = new Set<Target>();
    for (const { target, only } of edges) {
      if (!only && seen.has(target)) continue;
      seen.add(target);
      // A target that only groups others stands for them.
      if (!target.hasAction && !target.has("product"))
        for (const edge of this.dependencies.declared(target)) edges.add(edge);
      const counts = (product: string): boolean => target.hasSources || run.stats.get(product)?.kind !== "directory";
      const jobs = await jobsOf(target, context);
      if (!target.isRule || only) {
        for (const product of jobs.flatMap(({ products }) => products))
          if (counts(product) && (!only || only.has(product))) dependencies.add(product);
        continue;
      }
      const entries = jobs.flatMap((job) =>
        run.digests.ofTrees(job.products, run.journal.fingerprint(run.keyOf(target, job.source))?.products),
      );
      rules.push([
        `the products of ${target.name}`,
        digestOf(entries.map(([path, , digest]) => `${path}\0${digest}`).join("\0")),
      ]);
      for (const [path] of entries) if (run.pending.has(path)) pending.push(path);
    }
    return { dependencies: [...dependencies], pending, rules };
  }
}
