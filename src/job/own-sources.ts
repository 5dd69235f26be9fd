// Where a job's sources lie, so that cleaning its products can spare them.
import type { Look } from "../eval/context.ts";
import { eachNode, someNode } from "../eval/node.ts";
import { FileSet } from "../files/file-set.ts";
import { isWithin } from "../files/paths.ts";
import { statLink } from "../files/stat.ts";
import { pathsOf } from "../machfile/jobs.ts";
import { isExact, outlineKey, outlineNode } from "../machfile/outline.ts";
import { evaluateNovelty } from "./novelty.ts";
import { Performer } from "./performer.ts";
import type { Attempt } from "./staleness.ts";

/** A glob may well reach into the target's own product, so only where a pattern starts counts. */
export async function ownSources(attempt: Attempt): Promise<string[]> {
  const { run, job, context } = attempt;
  const patterns = outlineKey(job.target, "sources").filter(isExact);
  const novelty = job.target.has("novelty") ? job.target.binding("novelty")?.expression : undefined;
  if (novelty) {
    eachNode(novelty.node, (node) => {
      const sources = node.type === "call" && node.head === "mach.core/modified-since" ? node.items[2] : undefined;
      if (sources) patterns.push(...outlineNode(sources).filter(isExact));
    });
  }
  try {
    patterns.push(...(await pathsOf(job.target.written("sources"), context)));
    const isHarmless = novelty && !someNode(novelty.node, ({ type }) => type === "runner");
    if (isHarmless && job.products.some((product) => statLink(product)?.isDirectory()))
      patterns.push(...(await comparedByNovelty(attempt)));
  } catch {
    // They may be computed from files that have been cleaned already.
  }
  const bases = new FileSet(patterns, run.stats).included.map(({ base }) => base);
  return job.source === "" ? bases : [job.source, ...bases];
}

async function comparedByNovelty({ run, job }: Attempt): Promise<string[]> {
  const looks: Look[] = [];
  const bystander = Object.assign(new Performer(run, ""), {
    onLook: (look: Look) => looks.push(look),
    write: () => {},
  });
  await evaluateNovelty(job, run.contextOf(bystander, job.frame), run);
  // Listing the project finds its products too, which does not make them sources.
  const holdsProduct = (directory: string): boolean =>
    job.products.some((product) => product !== directory && isWithin(product, directory));
  const listsProducts = looks.some(
    ({ kind, args }) =>
      /^(?:names|tree|glob)$/.test(kind) &&
      new FileSet(args, run.stats).included.some(({ base }) => holdsProduct(base)),
  );
  return listsProducts ? [] : looks.flatMap(({ kind, args }) => (kind === "newer" ? args : []));
}
