// What Mach knows of ClojureScript's macros: where they bind names, and which parts give their value.
import { type Collection, collectionAt, entriesOf, type Form, symbolAt, walk, withoutMeta } from "../edn/form.ts";

export type Shape =
  | "verbatim"
  | "body"
  | "test-body"
  | "test-branches"
  | "cond"
  | "case"
  | "logic"
  | "bind-body"
  | "bind-branches"
  | "bind-repeat"
  | "loop"
  | "for"
  | "fn"
  | "letfn"
  | "as->"
  | "try"
  | "def"
  | "methods"
  | "thread";

const NAMES: Readonly<Record<Shape, string>> = {
  verbatim: "quote var comment declare ns",
  body: "do",
  "test-body": "when when-not while",
  "test-branches": "if if-not",
  cond: "cond",
  case: "case",
  logic: "and or",
  "bind-body": "let let* when-let when-some when-first",
  "bind-branches": "if-let if-some",
  "bind-repeat": "doseq dotimes",
  loop: "loop loop* go-loop cljs.core.async/go-loop cljs.core.async.macros/go-loop",
  for: "for",
  fn: "fn fn* defn defn- defmacro defmethod",
  letfn: "letfn",
  "as->": "as->",
  try: "try",
  def: "def defonce defmulti",
  methods: "reify deftype defrecord defprotocol extend-type extend-protocol",
  thread: "-> ->>",
};

export const SHAPES: ReadonlyMap<string, Shape> = new Map(
  Object.entries(NAMES).flatMap(([shape, names]) => names.split(" ").map((name) => [name, shape as Shape] as const)),
);

/** At the head of a list, these keep their meaning even if a local or key has the same name. */
export const SPECIAL_FORMS: ReadonlySet<string> = new Set(
  "if do def quote var recur throw try new set! . let* fn* loop*".split(" "),
);

/** The names that a destructuring pattern binds. */
export function boundNames(pattern: Form): string[] {
  const form = withoutMeta(pattern);
  if (form.kind === "symbol") return form.value === "&" ? [] : [form.value];
  if (form.kind === "vector") return form.items.flatMap(boundNames);
  if (form.kind !== "map") return [];
  return entriesOf(form).flatMap(([key, value]) => {
    if (key.kind !== "keyword") return boundNames(key);
    if (key.value === "as") return boundNames(value);
    if (value.kind !== "vector") return [];
    return value.items
      .map(withoutMeta)
      .flatMap((item) => ("value" in item ? [String(item.value).replace(/^.*[/:]/, "")] : []));
  });
}

/** `(-> x (f a))` as `(f x a)`, so that each step is analysed with all its arguments. */
export function unthread(form: Collection<"list">, first: boolean): Form {
  return form.items.slice(2).reduce((value, step) => {
    const [head, ...args] = step.kind === "list" && step.items.length > 0 ? step.items : [step];
    return collectionAt(step, "list", first ? [head, value, ...args] : [head, ...args, value]);
  }, form.items[1]);
}

/** `#(f % %2)` as `(fn [% %2] (f % %2))`. */
export function expandShortFn(form: Collection<"fn">): Form {
  const used = new Set<string>();
  walk(form, (inner) => inner.kind === "symbol" && /^%(?:\d+|&)?$/.test(inner.value) && used.add(inner.value));
  const symbols = (...names: string[]): Form[] => names.map((name) => symbolAt(form, name));
  const arity = Math.max(0, ...[...used].map((name) => (name === "%" ? 1 : Number(name.slice(1)) || 0)));
  const parameters = Array.from({ length: arity }, (_, index) =>
    index === 0 && used.has("%") ? "%" : `%${index + 1}`,
  );
  if (used.has("%&")) parameters.push("&", "%&");
  let body = collectionAt(form, "list", form.items);
  if (used.has("%") && used.has("%1")) {
    body = collectionAt(form, "list", [...symbols("let"), collectionAt(form, "vector", symbols("%1", "%")), body]);
  }
  return collectionAt(form, "list", [...symbols("fn*"), collectionAt(form, "vector", symbols(...parameters)), body]);
}
