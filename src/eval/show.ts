// Values as text, exactly as ClojureScript's `str`, `print` and `pr` give them.
import { namespaceOf } from "../edn/form.ts";
import { abbreviate, printNumber, printString } from "../edn/print.ts";
import { flatten, Foreign, isVector, Name, Seq, textOf, type Value, ValueMap, ValueSet } from "./value.ts";

/** The printing functions write a namespace that all keys share once, and `str` does not. */
export function show(value: Value, readably = true, liftsNamespaces = true): string {
  const text = textOf(value);
  if (text !== undefined) return readably ? printString(text) : text;
  const all = (items: readonly Value[]): string => items.map((item) => show(item, readably, liftsNamespaces)).join(" ");
  if (value === null) return "nil";
  if (typeof value === "number") return printNumber(value);
  if (value instanceof Name) return value.kind === "keyword" ? `:${value.name}` : value.name;
  if (isVector(value)) return `[${all(value)}]`;
  if (value instanceof Seq) return `(${all(value.items)})`;
  if (value instanceof ValueSet) return `#{${all(value.items)}}`;
  if (value instanceof Foreign) return liftsNamespaces ? value.print(readably) : value.str();
  if (!(value instanceof ValueMap)) return typeof value === "function" ? "#object[Function]" : String(value);
  const namespaces = new Set(value.entries.map(([key]) => (key instanceof Name ? namespaceOf(key.name) : undefined)));
  const [shared] = liftsNamespaces && namespaces.size === 1 ? namespaces : [];
  const short = (key: Value): Value =>
    shared && key instanceof Name ? new Name(key.kind, key.name.slice(shared.length + 1)) : key;
  return `${shared ? `#:${shared}` : ""}{${value.entries.map(([key, item]) => all([short(key), item])).join(", ")}}`;
}

export function str(value: Value): string {
  if (typeof value === "string") return value;
  if (typeof value === "number") return String(value);
  return value === null ? "" : value instanceof Foreign ? value.str() : (textOf(value) ?? show(value, true, false));
}

/** For messages. */
export function showBriefly(value: Value): string {
  return abbreviate(show(value));
}

/** The text of a word or a variable: a keyword or symbol gives its name. */
export function asText(value: Value): string {
  return value instanceof Name ? value.name : str(value);
}

export function asPath(value: Value): string {
  const text = textOf(value);
  if (text === undefined) throw new Error(`expected a path, but got ${showBriefly(value)}`);
  return text;
}

/** One path, or any nesting of collections of them. */
export function asPaths(value: Value): string[] {
  return typeof value === "string" ? [value] : flatten(value).map(asPath);
}
