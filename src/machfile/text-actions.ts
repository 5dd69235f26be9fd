// Text where an action belongs. Other runners take a string for a command; here it would only be a value.
import { Fault } from "../edn/fault.ts";
import { type Form, headOf, withoutMeta } from "../edn/form.ts";
import { abbreviate, printForm } from "../edn/print.ts";
import { isReferredTo } from "./key-usage.ts";
import type { Machfile } from "./machfile.ts";
import type { Target } from "./target.ts";

/** For `update! "tsc"`, and likewise `clean!` and verbs. */
export function textActionFault(target: Target, key: Form): Fault | undefined {
  if (key.kind !== "symbol" || !key.value.endsWith("!")) return undefined;
  const form = withoutMeta(target.key(key.value) as Form);
  const named = form.kind === "symbol" ? target.key(form.value) : undefined;
  return isText(named ?? form) ? asFault(`the ${key.value} of ${target.name}`, form) : undefined;
}

/** For `{build "tsc"}`, when it is asked for. */
export function textEntryFault({ name, form }: Target): Fault | undefined {
  return isText(form) ? asFault(name, form) : undefined;
}

/** In `depends`, text that a `#ref` reads is harmless data. */
export function textDependencyFault(target: Target, machfile: Machfile): Fault | undefined {
  return isText(target.form) && !isReferredTo(target, machfile) ? textEntryFault(target) : undefined;
}

function isText(form: Form): boolean {
  if (form.kind === "vector") return form.items[0]?.kind === "string" && form.items.every(hasNoEffect);
  return form.kind === "string" || (headOf(form) === "str" && "items" in form && form.items.every(hasNoEffect));
}

const hasNoEffect = (form: Form): boolean => "value" in form || (form.kind === "tagged" && form.tag === "ref");

function asFault(subject: string, form: Form): Fault {
  const text = abbreviate(printForm(form), 80);
  return new Fault(`${subject} is only text, which runs nothing`, {
    place: form,
    hint: `To run it as a command, write #$ ${form.kind === "vector" ? text : `[${text}]`}`,
  });
}
