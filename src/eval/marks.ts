// Where text came from, carried on values until they reach a command.
import { Marked, type Word } from "../shell/words.ts";
import { asText, str } from "./show.ts";
import { flatten, Foreign, isVector, itemsOf, Seq, type Value, ValueSet } from "./value.ts";

/** A `(str …)` whose result may become a word. */
export function join(values: readonly Value[]): Marked {
  const parts = values
    .filter((value) => value !== null)
    .map((value): Word => (value instanceof Marked ? value : str(mapMarks(value, String))));
  return new Marked("joined", parts.join(""), parts);
}

/** What a name stands for in a command: still shell text, unless it turns out to name a file. */
export function named(value: Value): Value {
  return mapMarks(value, (mark) =>
    mark.origin === "written" || mark.origin === "joined" ? new Marked("named", mark.text, [mark]) : mark,
  );
}

/** What a name stands for anywhere else. Only the marks that the user asked for remain. */
export function unmarked(value: Value): Value {
  return mapMarks(value, (mark) => (mark.origin === "raw" || mark.origin === "quoted" ? mark : mark.text));
}

export function markAll(origin: "raw" | "quoted" | "split", value: Value): Value {
  const mark = (leaf: Value): Marked => new Marked(origin, asText(leaf));
  return value === null ? null : itemsOf(value) ? flatten(value).map(mark) : mark(value);
}

function mapMarks(value: Value, replace: (mark: Marked) => Value): Value {
  if (value instanceof Marked) return replace(value);
  const inside = (item: Value): Value => mapMarks(item, replace);
  if (isVector(value)) return value.map(inside);
  if (value instanceof Seq) return new Seq(value.items.map(inside));
  if (value instanceof ValueSet) return new ValueSet(value.items.map(inside));
  return value instanceof Foreign ? value.mapItems(inside) : value;
}
