// ClojureScript's values as TypeScript holds them, so that plain rules need no ClojureScript runtime.
import { entriesOf, type Form } from "../edn/form.ts";
import { Marked } from "../shell/words.ts";

export type Value =
  | null
  | boolean
  | number
  | string
  | Name
  /** A vector. */
  | readonly Value[]
  | Seq
  | ValueSet
  | ValueMap
  | Marked
  | Predicate
  | Foreign;

export type Predicate = (text: string) => boolean;

/** A keyword or a symbol. */
export class Name {
  constructor(
    readonly kind: "keyword" | "symbol",
    readonly name: string,
  ) {}
}

export class Seq {
  constructor(readonly items: readonly Value[]) {}
}

export class ValueSet {
  constructor(readonly items: readonly Value[]) {}
}

export class ValueMap {
  constructor(readonly entries: readonly (readonly [key: Value, value: Value])[]) {}
}

/** A collection, function or object that lives in the runtime, and goes back there unchanged. */
export abstract class Foreign {
  abstract readonly native: unknown;
  /** A collection as a TypeScript one, whose items may be foreign in turn; anything else as it is. */
  abstract unwrap(): Value;
  /** The same sequence or set with each item replaced. */
  abstract mapItems(replace: (item: Value) => Value): Value;
  abstract get(key: Value): Value | undefined;
  abstract print(readably: boolean): string;
  abstract str(): string;
}

export const isVector = Array.isArray as (value: unknown) => value is readonly Value[];

export const keyword = (name: string): Name => new Name("keyword", name);

export const unwrap = (value: Value): Value => (value instanceof Foreign ? value.unwrap() : value);

export const isTruthy = (value: Value): boolean => value !== null && value !== false;

/** Undefined for what is not a collection. The items of a map are its entries. */
export function itemsOf(value: Value): readonly Value[] | undefined {
  const plain = unwrap(value);
  if (isVector(plain)) return plain;
  if (plain instanceof Seq || plain instanceof ValueSet) return plain.items;
  return plain instanceof ValueMap ? plain.entries : undefined;
}

export function isEmpty(value: Value): boolean {
  return value === null || textOf(value) === "" || itemsOf(value)?.length === 0;
}

export function textOf(value: Value): string | undefined {
  return typeof value === "string" ? value : value instanceof Marked ? value.text : undefined;
}

/** Nested collections flattened, without their nils. */
export function flatten(value: Value, leaves: Value[] = []): Value[] {
  const plain = unwrap(value);
  const items = plain instanceof ValueMap ? undefined : itemsOf(plain);
  if (items) for (const item of items) flatten(item, leaves);
  else if (plain !== null) leaves.push(plain);
  return leaves;
}

export function sameKey(a: Value, b: Value): boolean {
  if (a instanceof Name) return b instanceof Name && a.kind === b.kind && a.name === b.name;
  return (textOf(a) ?? a) === (textOf(b) ?? b);
}

/** Undefined when the key is missing, which is not the same as nil. */
export function lookUp(collection: Value, key: Value): Value | undefined {
  if (collection instanceof Foreign) return collection.get(key);
  if (collection instanceof ValueMap) return collection.entries.find(([candidate]) => sameKey(candidate, key))?.[1];
  return typeof key === "number" && isVector(collection) ? collection[key] : undefined;
}

/** The value of a quoted form; undefined if it takes the runtime to make it. */
export function literalValue(form: Form): Value | undefined {
  switch (form.kind) {
    case "nil":
    case "boolean":
    case "number":
    case "string":
    case "character":
      return form.value;
    case "symbol":
    case "keyword":
      return form.value[0] === ":" ? undefined : new Name(form.kind, form.value);
    case "map": {
      const entries = entriesOf(form).map(([key, value]) => [literalValue(key), literalValue(value)] as const);
      return entries.flat().includes(undefined) ? undefined : new ValueMap(entries as [Value, Value][]);
    }
    case "list":
    case "vector":
    case "set": {
      const items = form.items.map(literalValue);
      if (!items.every((item) => item !== undefined)) return undefined;
      return form.kind === "vector" ? items : form.kind === "list" ? new Seq(items) : new ValueSet(items);
    }
    default:
      return undefined;
  }
}
