// Where a job's sources lie, so that cleaning its products can spare them.
import { eachNode, someNode } from "../eval/node.ts";
import { FileSet } from "../files/file-set.ts";
import { ancestorsOf, isWithin } from "../files/paths.ts";
import { Reads } from "../files/reads.ts";
import { statLink } from "../files/stat.ts";
import { listsWholeDirectory, pathsOf } from "../machfile/jobs.ts";
import { isExact, outlineKey, outlineNode } from "../machfile/outline.ts";
import type { Attempt } from "./attempt.ts";
import { evaluateNovelty } from "./novelty.ts";

/** A glob may well reach into the target's own product, so only where a pattern starts counts. */
export async function ownSources(attempt: Attempt, products: readonly string[]): Promise<string[]> {
  const { job } = attempt;
  const context = attempt.context(new Reads());
  const patterns = outlineKey(job.target, "sources").filter(isExact);
  const novelty = job.target.has("novelty") ? job.target.binding("novelty")?.expression : undefined;
  if (novelty) {
    eachNode(novelty.node, (node) => {
      const sources = node.type === "call" && node.head === "mach.core/modified-since" ? node.items[2] : undefined;
      if (sources) patterns.push(...outlineNode(sources).filter(isExact));
    });
  }
  let compared: string[] = [];
  try {
    const binding = job.target.written("sources");
    const listed = await pathsOf(binding, context);
    const own = new Set(products);
    const isInProducts = (text: string): boolean =>
      ancestorsOf(context.files.canonical(text)).some((path) => own.has(path));
    // Listing the project finds its products too, which does not make them sources.
    const findsProducts = binding && !job.productSet && listsWholeDirectory(binding);
    for (const text of listed) if (!findsProducts || !isInProducts(text)) patterns.push(text);
    const isHarmless = novelty && !someNode(novelty.node, ({ type }) => type === "runner");
    if (isHarmless && job.products.some((product) => statLink(context.files.root.locate(product))?.isDirectory()))
      compared = await comparedByNovelty(attempt);
  } catch {
    // They may be computed from files that have been cleaned already.
  }
  const bases = [new FileSet(patterns, context.files), new FileSet(compared, context.files.in("."))]
    .flatMap(({ included }) => included)
    .map(({ base }) => base);
  // Where the products are globs too, a file that both match is a source unless the job is known to have written it.
  const written = new Set(job.productSet && attempt.build.journal.written(attempt.key)?.files.map(([path]) => path));
  const sources = job.productSet && new FileSet([...patterns, ...(job.directory ?? [])], context.files);
  const matched = sources ? products.filter((path) => sources.has(path) && !written.has(path)) : [];
  return [...(job.source === "" ? [] : [job.source]), ...bases, ...matched];
}

async function comparedByNovelty(attempt: Attempt): Promise<string[]> {
  const { job } = attempt;
  const context = attempt.context(new Reads());
  const silent = { label: "", hasTerminal: false, isIntercepted: true, isBulk: false, write: () => {}, echo: () => {} };
  await evaluateNovelty(attempt, { ...context, output: silent });
  const queries = [...context.files.reads.closure()].flatMap((reads) => reads.queries);
  // Listing the project finds its products too, which does not make them sources.
  const holdsProduct = (directory: string): boolean =>
    job.products.some((product) => product !== directory && isWithin(product, directory));
  const listsProducts = queries.some(
    ({ kind, args }) =>
      /^(?:names|tree|glob)$/.test(kind) &&
      new FileSet(args, context.files.in(".")).included.some(({ base }) => holdsProduct(base)),
  );
  return listsProducts ? [] : queries.flatMap(({ kind, args }) => (kind === "newer" ? args : []));
}
