// Where each text stands last in a list that only grows. After an edit just a few are asked for, and looking through
// the list that often is cheaper than a map of it.
const SEARCHES_WORTH_A_MAP = 16;

export class Positions {
  private readonly map = new Map<string, number>();
  private mapped = 0;
  private searches = 0;

  constructor(private readonly texts: readonly string[]) {}

  of(text: string): number | undefined {
    const { texts, map } = this;
    if (this.searches++ < SEARCHES_WORTH_A_MAP) {
      const position = texts.lastIndexOf(text);
      return position === -1 ? undefined : position;
    }
    for (; this.mapped < texts.length; this.mapped++) map.set(texts[this.mapped], this.mapped);
    return map.get(text);
  }
}
