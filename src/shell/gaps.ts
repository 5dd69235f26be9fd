// A gap is a place in shell text where data will go. The scanner says what surrounds each.

/** Stands for a gap in the text. No command can hold it. */
export const GAP = "\0";

/** The variables that carry data which cannot safely stand in its gap are this and a number. */
export const CARRIER = "mach_data";

export type Quoting =
  | "none"
  | "single"
  | "double"
  /** `$'…'` */
  | "dollar"
  /** After the operator of `${…}`. */
  | "parameter"
  /** A here-document, and one whose delimiter is quoted. */
  | "document"
  | "verbatim"
  | "comment";

/** Where the shell reads a value as syntax, however it is quoted. */
export type Role = "number" | "subscript" | "descriptor" | "name" | "delimiter";

/** What stands just before a gap and would act on its text. `name` is an unfinished variable or escape. */
export type Lead = "$" | "\\" | "name";

export interface HereDocument {
  readonly delimiter: string;
  readonly expands: boolean;
  readonly stripsTabs: boolean;
  /** It is inside `$(…)`. */
  readonly isSubstituted: boolean;
  readonly body: string;
  /** The data for the gaps of its body. */
  readonly values: string[];
}

/** A word, as far as the grammar looks into it: a quoted or expanded part is a `"`. */
export interface WordShape {
  /** With `GAP` for each gap. */
  written: string;
  /** With the data in the gaps. */
  filled: string;
  /** The character that ends it. */
  next: string;
  readonly gaps: Gap[];
  /** At a `keyword`, a reserved word or an assignment would count. A `test` or `regex` is inside `[[ … ]]`. */
  readonly stands: "keyword" | "test" | "regex" | "argument";
}

export interface Setting {
  readonly quoting: Quoting;
  readonly role?: Role;
  readonly word?: WordShape;
  readonly document?: HereDocument;
  /** For each pair of backticks around, innermost first, whether it is in double quotes. */
  readonly backticks: readonly boolean[];
  readonly isInQuotes?: boolean;
  readonly isSubstituted?: boolean;
  /** Inside a `${…}` that is itself in quotes. */
  readonly isInOperand?: boolean;
  /** Shells, or their versions, differ about quotes and brackets here. */
  readonly isFragile?: boolean;
}

export interface Gap {
  readonly value: string;
  readonly setting: Setting;
  role: Role | undefined;
  readonly lead: Lead | undefined;
  /** In the `filled` text of its word. */
  readonly offset: number;
  /** The rest of its `$'…'` may hold an escape. */
  readonly precedesEscape: boolean;
  /** Something earlier after which the setting is only a guess. */
  readonly doubt: string | undefined;
}

/** Whether this line of a here-document ends it. Inside `$(…)`, bash takes `END)` too. */
export function endsDocument(
  line: string,
  { delimiter, stripsTabs, isSubstituted }: Pick<HereDocument, "delimiter" | "stripsTabs" | "isSubstituted">,
): "yes" | "in bash" | undefined {
  const text = stripsTabs ? line.replace(/^\t+/, "") : line;
  if (text === delimiter) return "yes";
  return isSubstituted && text.startsWith(delimiter) && text.includes(")") ? "in bash" : undefined;
}
