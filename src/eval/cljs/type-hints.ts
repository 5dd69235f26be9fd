// Takes type hints out of code. ClojureScript ignores `^String`, but the runtime evaluates it, and knows no such name.
import { entriesOf, type Form, headOf, walk } from "../../edn/form.ts";
import { readAll } from "../../edn/reader.ts";

const MAY_HAVE_HINTS = /\^\s*[^\s:]|:tag\s/;

/** Spaces take their place, so that errors still name the right lines and columns. */
export function withoutTypeHints(text: string): string {
  if (!MAY_HAVE_HINTS.test(text)) return text;
  let forms: Form[];
  try {
    forms = readAll({ name: "code", text });
  } catch {
    // The runtime will say what is wrong with it.
    return text;
  }
  const characters = text.split("");
  const blank = (start: number, end: number): void => {
    for (let at = start; at < end; at++) if (characters[at] !== "\n") characters[at] = " ";
  };
  const blankTag = (map: Form | undefined): void => {
    for (const [key, value] of map?.kind === "map" ? entriesOf(map) : [])
      if (key.kind === "keyword" && key.value === "tag" && value.kind === "symbol") blank(key.start, value.end);
  };
  for (const root of forms)
    walk(root, (form) => {
      if (form.kind === "meta" && form.meta.kind === "symbol") blank(form.start, form.meta.end);
      else if (form.kind === "meta") blankTag(form.meta);
      else if (form.kind === "list" && /^def(?:n-?|macro|multi)$/.test(headOf(form) ?? ""))
        blankTag(form.items[form.items[2]?.kind === "string" ? 3 : 2]);
    });
  return characters.join("");
}
