// The products of a target's dependencies that count as its inputs.
import type { Context } from "../eval/context.ts";
import { treesOf } from "../files/entries.ts";
import type { Edge } from "../graph/edge.ts";
import { jobsOf, productPaths } from "../machfile/jobs.ts";
import type { Target } from "../machfile/target.ts";
import { digestOf, type RecipeParts } from "../store/record.ts";
import type { BuildForJobs } from "./build.ts";
import { discoveredProducts } from "./discovered-order.ts";
import { keyOf } from "./variants.ts";

export interface Upstream {
  readonly dependencies: readonly string[];
  /** A rule may have thousands of products, so they go into the recipe as one digest. */
  readonly rules: RecipeParts;
  /** In a dry run, products of those rules that would have been rebuilt. */
  readonly pending: readonly string[];
}

export async function upstreamOf(user: Target, context: Context, build: BuildForJobs): Promise<Upstream> {
  const { files } = context;
  const dependencies = new Set<string>();
  const pending: string[] = [];
  const rules: [string, string][] = [];
  const edges = await countedEdges(user, context, build);
  if (user.has("depends") || !user.has("product")) files.reads.use(build.dependencies.files.reads);
  for (const { target, only } of edges) {
    const counts = (product: string): boolean => target.hasSources || files.kind(product) !== "directory";
    const jobs = await jobsOf(target, context);
    if (!target.isRule || only) {
      for (const product of jobs.flatMap((job) => productPaths(job, files)))
        if (counts(product) && (!only || only.has(product))) dependencies.add(product);
      continue;
    }
    const entries = jobs.flatMap((job) =>
      treesOf(files, productPaths(job, files), build.journal.lastSuccess(keyOf(build, job))?.products, {
        followsLinks: true,
      }),
    );
    const digest = digestOf(entries.map(([path, , content]) => `${path}\0${content}`).join("\0"));
    rules.push([`the products of ${target.name}`, digest]);
    for (const [path] of entries) if (build.dryRun?.made.has(path)) pending.push(path);
  }
  return { dependencies: [...dependencies], pending, rules };
}

/**
 * The targets in `depends`, where one that only groups others stands for them. A target without a product, such as a
 * test, may run anything that was built for it, so for that one the dependencies of those count too, however far.
 */
async function countedEdges(user: Target, context: Context, build: BuildForJobs): Promise<Edge[]> {
  const { dependencies } = build;
  const goesFar = !user.has("product");
  const declared = new Set(dependencies.declared(user));
  const edges = new Set(goesFar ? dependencies.known(user) : declared);
  const counted: Edge[] = [];
  const [whole, followed] = [new Set<Target>(), new Set([user])];
  // What makes its sources is no further input in itself.
  const makesSources = new Set([...edges].filter((edge) => !declared.has(edge)));
  for (const edge of edges) {
    const { target, only } = edge;
    if (target === user || (!only && whole.has(target))) continue;
    if (!makesSources.has(edge)) counted.push(edge);
    if (!only && !makesSources.has(edge)) whole.add(target);
    if (followed.has(target) || !(goesFar || (!target.hasAction && !target.has("product")))) continue;
    followed.add(target);
    for (const next of goesFar ? dependencies.known(target) : dependencies.declared(target)) edges.add(next);
    const discovered = goesFar && target.isTracked && discoveredProducts(build, target, await jobsOf(target, context));
    if (discovered) for (const next of await dependencies.makers.ofSources(discovered, target)) edges.add(next);
  }
  return counted;
}
