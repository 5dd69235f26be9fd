// A text with a name, and places in it.

export interface Source {
  /** As messages show it: a path relative to the project, a URL, or a flag such as `-e`. */
  readonly name: string;
  readonly text: string;
}

/** Offsets only: lines and columns are worked out when a message needs them. */
export interface Place {
  readonly source: Source;
  readonly start: number;
  readonly end: number;
}

export interface Position {
  readonly line: number;
  readonly column: number;
  readonly lineText: string;
  /** How many UTF-16 units of `lineText` come before the place. */
  readonly offset: number;
}

const lineStarts = new WeakMap<Source, number[]>();

function lineStartsOf(source: Source): number[] {
  let starts = lineStarts.get(source);
  if (!starts)
    lineStarts.set(source, (starts = [0, ...Array.from(source.text.matchAll(/\n/g), ({ index }) => index + 1)]));
  return starts;
}

export function positionOf({ source, start }: Place): Position {
  const starts = lineStartsOf(source);
  let low = 0;
  for (let high = starts.length - 1; low < high;) {
    const middle = Math.ceil((low + high) / 2);
    if (starts[middle] <= start) low = middle;
    else high = middle - 1;
  }
  const before = source.text.slice(starts[low], start);
  const surrogatePairs = before.match(/[\ud800-\udbff]/g)?.length ?? 0;
  return {
    line: low + 1,
    column: before.length - surrogatePairs + 1,
    lineText: source.text.slice(starts[low], (starts[low + 1] ?? Infinity) - 1),
    offset: before.length,
  };
}

export function placeAt(source: Source, line: number, column: number): Place {
  const start = (lineStartsOf(source)[line - 1] ?? 0) + column - 1;
  return { source, start, end: start + 1 };
}

/** `Machfile.edn:3:7` */
export function placeName(place: Place): string {
  const { line, column } = positionOf(place);
  return `${place.source.name}:${line}:${column}`;
}
