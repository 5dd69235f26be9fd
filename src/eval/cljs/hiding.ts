// Lets a local hide a prop or key even when it is bound by a macro that the analysis does not know.
// Emitted code binds a prop or key to a local of the same name, so ordinary scoping does the hiding. A word of a command
// needs the marked value, which has another name, and so asks the compiler whether the user's code has bound the symbol.
import type { Call, Lookup } from "../node.ts";
import type { Interpreter } from "./interpreter.ts";

const NAMESPACE = "mach.hiding";
/** With a name after it, a second local for the value that Mach bound to that name. */
const COPY = "mach$$";

/**
 * A macro's environment maps each local to an identifier of its binding, and `own` notes those that Mach made.
 * `unless-replaced` is for macros that put another form in the symbol's place, before or after expanding their body.
 */
const MACROS = `
  (let [own (volatile! #{nil})
        define (fn [name expand] (intern (create-ns '${NAMESPACE}) (with-meta name {:macro true}) expand))]
    (define 'own (fn [_ env name] (vswap! own conj (get env name)) name))
    (define 'local-or (fn [_ env name marked] (if (contains? @own (get env name)) marked name)))
    (define 'unless-replaced
      (fn [_ env form name otherwise]
        (let [copy (symbol (str "${COPY}" name))]
          (cond (not= form (symbol name)) form
                (contains? env copy) (list 'if (list 'js/Object.is form copy) otherwise form)
                :else otherwise)))))`;

/** Defining them takes milliseconds, so it waits for the first text that uses one. */
export function defineHidingMacros(interpreter: Interpreter, text: string): void {
  if (text.includes(`(${NAMESPACE}/`) && !interpreter.isLoaded(NAMESPACE)) interpreter.run(MACROS);
}

/** Undefined for a `#ref` or a qualified symbol, which no local can hide. */
export function hideableName({ form }: Lookup): string | undefined {
  return form.kind === "symbol" && !form.value.includes("/") ? form.value : undefined;
}

/** The pairs of a `let*` for Mach's own binding of a name. */
export function withOwnBinding(name: string, value: string): string {
  return `${name} ${value} ${COPY}${name} (${NAMESPACE}/own ${name})`;
}

/** Text that gives the user's local of that name if there is one, and otherwise `marked`. */
export function unlessHidden(name: string, marked: string): string {
  // `macroexpand-all` and async functions expand macros without the true locals, but do not look inside `#js`.
  const choice = `(clojure.core/aget #js [(${NAMESPACE}/local-or ${name} ${marked})] 0)`;
  return `(${NAMESPACE}/unless-replaced ${name} ${JSON.stringify(name)} ${choice})`;
}

/** `binding` and `with-redefs` set vars and make no locals, so their bodies are given locals with the vars' values. */
export function withReboundVars({ head, items: [, pairs] }: Call, args: string[]): string[] {
  if ((head !== "binding" && head !== "with-redefs") || pairs?.type !== "vector") return args;
  const locals = pairs.items.flatMap((target, index) => {
    const name = index % 2 === 0 && target.type === "lookup" && hideableName(target);
    return name ? [`${name} (clojure.core/deref (var ${name}))`] : [];
  });
  return locals.length === 0 ? args : [args[0], `(let* [${locals.join(" ")}] ${args.slice(1).join(" ")})`];
}
