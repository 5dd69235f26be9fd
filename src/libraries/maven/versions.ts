// Maven's order of versions, and its ranges such as `[1.0,2.0)`.

const QUALIFIERS = ["alpha", "beta", "milestone", "rc", "snapshot", "", "sp"];
const ALIASES: Readonly<Record<string, string>> = {
  a: "alpha",
  b: "beta",
  m: "milestone",
  cr: "rc",
  ga: "",
  final: "",
  release: "",
};

type Token = number | string;

function tokensOf(version: string): Token[] {
  const tokens: Token[] = [];
  // The end counts as an empty qualifier, so that zeros before it are dropped too.
  for (const [text] of version.toLowerCase().matchAll(/\d+|[a-z]+|$/g)) {
    if (/\d/.test(text)) tokens.push(Number(text));
    else {
      while (tokens.at(-1) === 0) tokens.pop();
      tokens.push(ALIASES[text] ?? text);
    }
  }
  return tokens;
}

export function compareVersions(a: string, b: string): number {
  const [left, right] = [tokensOf(a), tokensOf(b)];
  const padding = (other: Token): Token => (typeof other === "number" ? 0 : "");
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const order = compareTokens(left[index] ?? padding(right[index]), right[index] ?? padding(left[index]));
    if (order !== 0) return order;
  }
  return 0;
}

function compareTokens(a: Token, b: Token): number {
  if (typeof a === "number") return typeof b === "number" ? a - b : 1;
  if (typeof b === "number") return -1;
  const rank = (qualifier: string): number =>
    QUALIFIERS.includes(qualifier) ? QUALIFIERS.indexOf(qualifier) : QUALIFIERS.length;
  return rank(a) - rank(b) || a.localeCompare(b, "en");
}

export const isRange = (version: string): boolean => /^[[(]/.test(version);

export const isSnapshot = (version: string): boolean => version.endsWith("-SNAPSHOT");

export function isInRange(version: string, range: string): boolean {
  return [...range.replaceAll(" ", "").matchAll(/([[(])([^,\])]*)(?:,([^\])]*))?([\])])/g)].some(
    ([, open, low, high = low, close]) => {
      const above = low === "" ? 1 : compareVersions(version, low);
      const below = high === "" ? 1 : compareVersions(high, version);
      return (above > 0 || (above === 0 && open === "[")) && (below > 0 || (below === 0 && close === "]"));
    },
  );
}
