// Forms back to text, in one canonical spelling: no comments, single spaces.
import type { Collection, Form } from "./form.ts";

export const BRACKETS: Readonly<Record<Collection["kind"], readonly [open: string, close: string]>> = {
  list: ["(", ")"],
  vector: ["[", "]"],
  map: ["{", "}"],
  set: ["#{", "}"],
  fn: ["#(", ")"],
};

export function printForm(form: Form): string {
  switch (form.kind) {
    case "nil":
      return "nil";
    case "boolean":
      return String(form.value);
    case "number":
      return printNumber(form.value);
    case "string":
      return printString(form.value);
    case "character":
      return /^[\0- ,\u007f-\uffff]$/.test(form.value)
        ? `\\u${form.value.charCodeAt(0).toString(16).padStart(4, "0")}`
        : `\\${form.value}`;
    case "regex":
      return `#"${form.value}"`;
    case "keyword":
      return `:${form.value}`;
    case "symbol":
      return form.value;
    case "tagged":
      return `#${form.tag} ${printForm(form.form)}`;
    case "prefixed":
      return form.prefix + printForm(form.form);
    case "meta":
      return `^${printForm(form.meta)} ${printForm(form.form)}`;
    default:
      return BRACKETS[form.kind][0] + form.items.map(printForm).join(" ") + BRACKETS[form.kind][1];
  }
}

export function printNumber(value: number): string {
  if (Number.isFinite(value)) return String(value);
  return Number.isNaN(value) ? "##NaN" : value > 0 ? "##Inf" : "##-Inf";
}

const ESCAPES: Readonly<Record<string, string>> = {
  '"': '\\"',
  "\\": "\\\\",
  "\b": "\\b",
  "\f": "\\f",
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
};

export function printString(value: string): string {
  return `"${value.replace(/["\\\b\f\n\r\t]/g, (char) => ESCAPES[char])}"`;
}

/** Short enough for a one-line message. */
export function abbreviate(text: string, limit = 60): string {
  return text.length > limit ? `${text.slice(0, limit - 1)}…` : text;
}
