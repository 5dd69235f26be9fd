// The order of versions that Maven resolves by, and its ranges such as `[1.0,2.0)`.

/** A plain release is 0. Any other word comes after all of these. */
const QUALIFIERS = new Map(
  Object.entries({
    alpha: -5,
    beta: -4,
    milestone: -3,
    rc: -2,
    cr: -2,
    snapshot: -1,
    ga: 0,
    final: 0,
    release: 0,
    sp: 1,
  }),
);
const OTHER_WORD = 2;
/** Only right before a digit: `1.2b1` is a beta, but `1.2b` follows `1.2`. */
const SHORT = new Map(Object.entries({ a: "alpha", b: "beta", m: "milestone" }));
/** At the end of a version, these stand for the least and the greatest number. */
const BOUNDS = new Map(Object.entries({ min: -Infinity, max: Infinity }));
const TIME_STAMP = /(?<=^|-)\d{8}\.\d{6}-\d+$/;

interface Part {
  readonly rank: number | bigint;
  readonly word: string;
}

const PADDING: Part = { rank: 0, word: "" };

/** Runs of numbers and runs of words in turn, starting with numbers. */
function runsOf(version: string): Part[][] {
  const runs: Part[][] = [[]];
  const add = (isNumber: boolean, rank: number | bigint, word = ""): void => {
    if (isNumber !== (runs.length % 2 === 1)) runs.push([]);
    runs[runs.length - 1].push({ rank, word });
  };
  const text = version.toLowerCase();
  // Nothing before a separator counts as a zero.
  for (const { 0: token, index } of text.matchAll(/\d+|[^\d._-]+|(?<=^|[._-])[._-]/g)) {
    const rest = text.slice(index + token.length);
    const bound = rest === "" ? BOUNDS.get(token) : undefined;
    const rank = QUALIFIERS.get((/^\d/.test(rest) && SHORT.get(token)) || token);
    if (/^[\d._-]/.test(token)) add(true, /\d/.test(token) ? BigInt(token) : 0);
    else if (bound !== undefined) add(true, bound);
    else if (rank !== undefined) add(false, rank);
    else add(false, OTHER_WORD, token);
  }
  return runs;
}

const order = <T>(a: T, b: T): number => (a < b ? -1 : a > b ? 1 : 0);

function comparePadded<T>(a: readonly T[], b: readonly T[], padding: T, compare: (a: T, b: T) => number): number {
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const result = compare(a[index] ?? padding, b[index] ?? padding);
    if (result !== 0) return result;
  }
  return 0;
}

export function compareVersions(a: string, b: string): number {
  return comparePadded(runsOf(a), runsOf(b), [], (left, right) =>
    comparePadded(left, right, PADDING, (x, y) => order(x.rank, y.rank) || order(x.word, y.word)),
  );
}

export const isRange = (version: string): boolean => /^[[(]/.test(version);

export const isSnapshot = (version: string): boolean => version.endsWith("SNAPSHOT");

/** One build of a snapshot, `1-20260101.120000-2`, lies in the directory `1-SNAPSHOT`. */
export const baseVersion = (version: string): string => version.replace(TIME_STAMP, "SNAPSHOT");

export function isInRange(version: string, range: string): boolean {
  const intervals = range.replace(/\s/g, "").replace(/([[(])([^,[(]*\.)\*(?=[\])])/g, "$1$2min,$2max");
  return [...intervals.matchAll(/([[(])([^,\])]*)(?:,([^\])]*))?([\])])/g)].some(([, open, low, high = low, close]) => {
    const above = low === "" ? 1 : compareVersions(version, low);
    const below = high === "" ? 1 : compareVersions(high, version);
    return (above > 0 || (above === 0 && open === "[")) && (below > 0 || (below === 0 && close === "]"));
  });
}
