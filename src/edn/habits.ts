// What people write out of habit from JSON, YAML, make and JavaScript. Each gets a fault that names the habit.
import { Fault } from "./fault.ts";
import type { Form } from "./form.ts";
import { abbreviate, printForm, printString } from "./print.ts";
import type { Source } from "./source.ts";

const EXAMPLE = '{build {depends [lint] update! #$ ["tsc"]}}';

const JSON_KEY = /"\s*:(?:[\s"[{]|-?\d+[\s,}]|(?:true|false|null)[\s,}])/y;
const SINGLE_QUOTED = /'(?![([{])((?:[^'"\n]*[\s,([{])?([^\s,'"([{]+))'(?=[\s,)\]}]|$)/y;
const NAMES_WITH_PRIME = new Set(["+", "-", "*", "inc", "dec"]);

/** `key` is the first item of a map. */
export function refuseJson(key: Form): void {
  JSON_KEY.lastIndex = key.end - 1;
  if (key.kind !== "string" || !JSON_KEY.test(key.source.text)) return;
  throw new Fault("this is JSON, but a Machfile is EDN", {
    place: key,
    hint: `Names have no quotes, and no colon follows them: ${EXAMPLE}`,
  });
}

/** At a `'`. In `(f 'a b')` it does quote a symbol, if `b'` has been bound before. */
export function refuseSingleQuotes(source: Source, start: number): void {
  SINGLE_QUOTED.lastIndex = start;
  const [whole, text, last] = SINGLE_QUOTED.exec(source.text) ?? [];
  if (whole === undefined || NAMES_WITH_PRIME.has(last) || /^[^([{]*[)\]}]/.test(text)) return;
  if (
    source.text
      .slice(0, start)
      .split(/[\s,()[\]{}]+/)
      .includes(`${last}'`)
  )
    return;
  throw new Fault("single quotes do not make a string", {
    place: { source, start, end: start + whole.length },
    hint: `Use double quotes: ${printString(text)}`,
  });
}

/** `items` are those of a map. */
export function refuseBareDollar(items: readonly Form[]): void {
  for (let index = 1; index < items.length; index++) {
    const before = items[index - 1];
    const form = items[index];
    if (form.kind === "vector" && before.kind === "symbol" && /^\$\$?$/.test(before.value)) {
      throw new Fault(`a command starts with #${before.value}, not with ${before.value}`, {
        place: before,
        hint: `Write #${before.value} ${abbreviate(printForm(form))}`,
      });
    }
  }
}

/** For the name of an entry, or a key of a target. */
export function colonFault(key: Form): Fault | undefined {
  if (key.kind !== "symbol" || !key.value.endsWith(":")) return undefined;
  return new Fault(`${key.value} ends in a colon, as in YAML or a Makefile`, {
    place: key,
    hint: `Write ${key.value.slice(0, -1)} without it, as in ${EXAMPLE}`,
  });
}
