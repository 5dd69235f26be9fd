// What the reader checks once a map or set is closed: that keys have values, and that none stands twice.
import { Fault } from "./fault.ts";
import type { Form } from "./form.ts";
import { refuseBareDollar } from "./habits.ts";
import { abbreviate, printForm } from "./print.ts";

export function checkMap(items: readonly Form[]): void {
  refuseBareDollar(items);
  if (items.length % 2 === 1) throw oddMapFault(items);
  checkDistinct(items, 2, "key");
}

export function checkSet(items: readonly Form[]): void {
  checkDistinct(items, 1, "set element");
}

function checkDistinct(items: readonly Form[], step: number, noun: string): void {
  if (items.length <= 8 * step && symbolsDiffer(items, step)) return;
  const seen = new Map<string, Form>();
  for (let index = 0; index < items.length; index += step) {
    const form = items[index];
    const text = form.kind === "symbol" ? form.value : printForm(form);
    const first = seen.get(text);
    if (first) {
      const notes = [{ place: first, message: "it is first given here" }];
      throw new Fault(`duplicate ${noun} ${abbreviate(text)}`, { place: form, notes });
    }
    seen.set(text, form);
  }
}

/** Most maps are targets with a few symbol keys, which compare faster than a table is built. */
function symbolsDiffer(items: readonly Form[], step: number): boolean {
  for (let index = 0; index < items.length; index += step) {
    const form = items[index];
    if (form.kind !== "symbol") return false;
    for (let earlier = 0; earlier < index; earlier += step) {
      if ((items[earlier] as typeof form).value === form.value) return false;
    }
  }
  return true;
}

/** A missing value shifts all that follows, so the culprit is where keys stop looking like the first one. */
function oddMapFault(items: readonly Form[]): Fault {
  const looksLikeKey = (form: Form): boolean => form.kind === items[0].kind || form.kind === "symbol";
  const lacksValue = (key: Form): Fault =>
    new Fault(`the key ${abbreviate(printForm(key))} has no value`, { place: key });
  let index = items.findIndex((form, at) => at % 2 === 0 && !looksLikeKey(form));
  if (index === -1) return lacksValue(items[items.length - 1]);
  if (looksLikeKey(items[index - 1])) return lacksValue(items[index - 2]);
  if (items[index].kind === "keyword" || items[index].kind === "string") index = items.length - 1;
  const stray = items[index];
  if ("value" in stray) return lacksValue(stray);
  return new Fault(`the value ${abbreviate(printForm(stray))} has no key`, {
    place: stray,
    hint: "To run several expressions under one key, put them in (do …).",
  });
}
