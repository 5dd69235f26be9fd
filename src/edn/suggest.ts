// "Did you mean": the known name nearest to a mistyped one.

export function nearest(
  word: string,
  candidates: Iterable<string>,
  allowed = word.length < 5 ? 1 : 2,
): string | undefined {
  let best: string | undefined;
  for (const candidate of candidates) {
    if (candidate === word || Math.abs(candidate.length - word.length) > allowed) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance <= allowed && distance < word.length) {
      best = candidate;
      allowed = distance - 1;
    }
  }
  return best;
}

export function didYouMean(word: string, candidates: Iterable<string>, prefix = ""): string | undefined {
  const near = nearest(word, candidates);
  return near === undefined ? undefined : `Did you mean ${prefix}${near}?`;
}

/** Insertions, deletions, replacements and swaps of neighbours each count as one edit. */
function editDistance(a: string, b: string): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        row[j] = Math.min(row[j], twoBack[j - 2] + 1);
    }
    [twoBack, previous] = [previous, row];
  }
  return previous[b.length];
}
