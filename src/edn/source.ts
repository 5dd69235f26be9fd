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

export function positionOf({ source: { text }, start }: Place): Position {
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf("\n"); at !== -1 && at < start; at = text.indexOf("\n", at + 1)) {
    line++;
    lineStart = at + 1;
  }
  const lineEnd = text.indexOf("\n", lineStart);
  const before = text.slice(lineStart, start);
  const surrogatePairs = before.match(/[\ud800-\udbff]/g)?.length ?? 0;
  return {
    line,
    column: before.length - surrogatePairs + 1,
    lineText: text.slice(lineStart, lineEnd === -1 ? text.length : lineEnd),
    offset: before.length,
  };
}

export function placeAt(source: Source, line: number, column: number): Place {
  let lineStart = 0;
  for (let passed = 1; passed < line; passed++) lineStart = source.text.indexOf("\n", lineStart) + 1;
  const start = lineStart + column - 1;
  return { source, start, end: start + 1 };
}

/** `Machfile.edn:3:7` */
export function placeName(place: Place): string {
  const { line, column } = positionOf(place);
  return `${place.source.name}:${line}:${column}`;
}
