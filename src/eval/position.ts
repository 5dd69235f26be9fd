// Where a form stands: what is done with its value, and which locals it sees.
import type { Marks, Use } from "./node.ts";

/** What the surrounding form does with the value. */
export interface Position {
  readonly marks: Marks;
  readonly use: Use;
  /** A lazy sequence here may be evaluated at once, because it is either read to its end or dropped. */
  readonly drains?: boolean;
}

export const VALUE: Position = { marks: "none", use: "value" };
export const STATEMENT: Position = { marks: "none", use: "unused", drains: true };
export const DRAINED: Position = { ...VALUE, drains: true };
/** A word of a command, or a collection of words. */
export const WORD: Position = { ...DRAINED, marks: "word" };
/** A collection whose items become words. */
export const ITEMS: Position = { ...DRAINED, marks: "items" };

export type Locals = ReadonlySet<string>;
export const NO_LOCALS: Locals = new Set();
