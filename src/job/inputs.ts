// What goes into the jobs of one target. All that they have in common is worked out once.
import type { Binding } from "../eval/binding.ts";
import type { Context } from "../eval/context.ts";
import { andThen, type Eventually } from "../eval/eventually.ts";
import { treesOf } from "../files/entries.ts";
import type { FileSet } from "../files/file-set.ts";
import type { Files } from "../files/files.ts";
import { signatureOf } from "../files/hash.ts";
import { ancestorsOf, isWithin, parentOf, STATE_DIRECTORY } from "../files/paths.ts";
import { Reads } from "../files/reads.ts";
import { fileSetOf, type Job, jobsOf, matchOf, missingSource } from "../machfile/jobs.ts";
import { isExact, mayBe, outlinePaths } from "../machfile/outline.ts";
import type { Target } from "../machfile/target.ts";
import { digestOf } from "../store/record.ts";
import type { BuildForJobs } from "./build.ts";
import { type Recipe, recipeOf, withParts } from "./recipe.ts";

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

/** What all the jobs of a rule have alike. */
export interface SharedInputs {
  /** Of the recipe, and of the names of the shared sources and dependencies. */
  readonly signature: number;
  /** Uses what was read to work those out. */
  readonly reads: Reads;
}

interface Upstream extends Omit<Common, "recipe"> {
  readonly rules: Recipe["parts"];
}

/** A result that several jobs use. Each of them depends on all that was read for it. */
interface Shared<T> {
  readonly value: Eventually<T>;
  readonly reads: Reads;
}

function share<T>(context: Context, work: (context: Context) => Eventually<T>): Shared<T> {
  const files = context.files.fork();
  context.files.reads.use(files.reads);
  return { value: work({ ...context, files }), reads: files.reads };
}

function use<T>({ value, reads }: Shared<T>, context: Context): Eventually<T> {
  context.files.reads.use(reads);
  return value;
}

export class Inputs {
  /** Where patterns of `sources` start inside the target's own products. */
  readonly basesInProducts = new Set<string>();
  private readonly written: Binding | undefined;
  private readonly inProducts = new Map<Job, readonly string[]>();
  private sources: Shared<Listed> | undefined;
  private common: Shared<Common> | undefined;
  private upstream: Shared<Upstream> | undefined;
  private shared: Promise<SharedInputs | undefined> | undefined;
  private productsOfRule: ReadonlySet<string> | undefined;

  constructor(
    private readonly build: BuildForJobs,
    private readonly target: Target,
  ) {
    this.written = target.written("sources");
    this.written?.survey();
  }

  /** Tells whether a path is, or lies in, a product of the job or of another job of its rule. */
  ownProducts(job: Job, files: Files): (path: string) => boolean {
    const match = matchOf(this.target, this.build.context);
    let ofJob: ReadonlySet<string> | undefined;
    return (path) => {
      const own = match
        ? (this.productsOfRule ??= new Set(match.jobs.flatMap(({ products }) => products)))
        : (ofJob ??= new Set(job.products));
      const isOwn = ancestorsOf(path).some((ancestor) => own.has(ancestor));
      if (isOwn && match && !job.products.includes(path)) files.reads.use(match.reads);
      return isOwn;
    };
  }

  /** All the sources of a job. It also fixes what `sources` means in the job's expressions. */
  sourcesOf(job: Job, context: Context): Eventually<readonly string[]> {
    const { written } = this;
    if (!written) return withSource(job, []);
    const list = (own: Context): Eventually<Listed> =>
      andThen(fileSetOf(written, own), (set) => this.list(set, job, own.files));
    const listing = written.perJob ? share(context, list) : (this.sources ??= share(context, list));
    return andThen(use(listing, context), ({ files, value, inProducts }) => {
      if (inProducts.length > 0) this.inProducts.set(job, inProducts);
      this.target.binding("sources")?.pin(job.frame, value, listing.reads);
      return withSource(job, files);
    });
  }

  /** What the job's `sources` match inside the products. Known after `sourcesOf`. */
  matchedInProducts(job: Job): readonly string[] {
    return this.inProducts.get(job) ?? [];
  }

  commonOf(context: Context): Eventually<Common> {
    if (this.common) return use(this.common, context);
    const { value, reads } = share(context, (own) => this.findCommon(own));
    return andThen(value, (common) => {
      if (!common.recipe.perJob) this.common = { value: common, reads };
      return common;
    });
  }

  /** Undefined unless the rule is judged by content, and its jobs differ only in their own source and products. */
  sharedBy(job: Job): Promise<SharedInputs | undefined> {
    // The check of each job will meet the same fault, and report it.
    return (this.shared ??= this.findShared(job).catch(() => undefined));
  }

  private async findShared(job: Job): Promise<SharedInputs | undefined> {
    const { build, target } = this;
    if (!target.isTracked || this.written?.perJob) return undefined;
    const context = { ...build.context, frame: job.frame, files: build.context.files.fork(target.dir) };
    await this.sourcesOf(job, context);
    const { recipe, dependencies } = await this.commonOf(context);
    if (recipe.perJob) return undefined;
    const signature = signatureOf(JSON.stringify([recipe.digest, (await this.sources?.value)?.files, dependencies]));
    return { signature, reads: context.files.reads };
  }

  private async findCommon(context: Context): Promise<Common> {
    const { rules, ...upstream } = await use(
      (this.upstream ??= share(context, (own) => this.findUpstream(own))),
      context,
    );
    const own = await recipeOf(this.target, context, this.build);
    return { ...upstream, recipe: rules.length === 0 ? own : withParts(own, [...own.parts, ...rules]) };
  }

  private list(set: FileSet, job: Job, files: Files): Listed {
    const { files: all, missing } = this.build.list(set, files);
    const depfiles = outlinePaths(this.target, "depfile");
    const isDepfile = (file: string): boolean =>
      depfiles.some((outline) => (isExact(outline) ? outline === file : outline.suffix !== "" && mayBe(outline, file)));
    const isOwn = this.ownProducts(job, files);
    // `sources "site/src"` means those files, even if the product is `site`.
    const inner = set.included.filter(({ base }) => isOwn(parentOf(base)));
    for (const { base } of inner) this.basesInProducts.add(base);
    const isProduct = (file: string): boolean => isOwn(file) && !inner.some((pattern) => pattern.matches(file));
    const isSource = (file: string): boolean =>
      !isWithin(file, STATE_DIRECTORY) && !isProduct(file) && !isDepfile(file);
    const absent = missing.find(isSource);
    if (absent !== undefined) throw missingSource(files, absent, this.target.key("sources"));
    const sources = all.filter(isSource);
    const inProducts = sources.length === all.length ? [] : all.filter(isProduct);
    return { files: sources, value: sources.map((file) => files.toValue(file)), inProducts };
  }

  /** A rule may have thousands of products, so they go into the recipe as one digest. */
  private async findUpstream(context: Context): Promise<Upstream> {
    const { build } = this;
    const { files } = context;
    const dependencies = new Set<string>();
    const pending: string[] = [];
    const rules: [string, string][] = [];
    if (this.target.has("depends")) files.reads.use(build.dependencies.files.reads);
    const edges = new Set(build.dependencies.declared(this.target));
    const seen = new Set<Target>();
    for (const { target, only } of edges) {
      if (!only && seen.has(target)) continue;
      seen.add(target);
      // A target that only groups others stands for them.
      if (!target.hasAction && !target.has("product"))
        for (const edge of build.dependencies.declared(target)) edges.add(edge);
      const counts = (product: string): boolean => target.hasSources || files.kind(product) !== "directory";
      const jobs = await jobsOf(target, context);
      if (!target.isRule || only) {
        for (const product of jobs.flatMap(({ products }) => products))
          if (counts(product) && (!only || only.has(product))) dependencies.add(product);
        continue;
      }
      const entries = jobs.flatMap((job) =>
        treesOf(files, job.products, build.journal.lastSuccess(build.keyOf(target, job.source))?.products),
      );
      const digest = digestOf(entries.map(([path, , content]) => `${path}\0${content}`).join("\0"));
      rules.push([`the products of ${target.name}`, digest]);
      for (const [path] of entries) if (build.dryRun?.made.has(path)) pending.push(path);
    }
    return { dependencies: [...dependencies], pending, rules };
  }
}

function withSource({ source }: Job, others: readonly string[]): readonly string[] {
  return source === "" || others.includes(source) ? others : [source, ...others];
}
