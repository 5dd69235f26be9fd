// The part of a recipe that lies outside the target: definitions in `mach/init` and `#eval`, and namespaces.
import { type Form, headOf, statementsOf, walk, withoutMeta } from "../edn/form.ts";
import { printForm } from "../edn/print.ts";
import { findCode, namespacesOf, readCode, requiredBy, RUNTIME_DIRECTORY } from "../eval/classpath.ts";
import type { Expression } from "../eval/node.ts";
import { show } from "../eval/show.ts";
import { canonical } from "../files/paths.ts";
import { describeEvidence, isOpaque } from "./recipe.ts";
import type { Run } from "./run.ts";

export function codeUsedBy(expressions: readonly Expression[], run: Run): [label: string, text: string][] {
  const { code, root } = run.machfile;
  const parts: [string, string][] = [];
  const symbols = new Set<string>();
  const forms: Form[] = [];
  const include = (form: Form): void => {
    forms.push(form);
    for (const symbol of symbolsIn(form)) symbols.add(symbol);
  };
  for (const { form } of expressions) include(form);

  const files = code.files.map((file) => ({
    path: file.path,
    evidence: run.language.evidence.get(file),
    content: readCode(file.path),
  }));
  const statements = [
    ...files.flatMap(({ path, evidence, content }) =>
      content.flatMap(statementsOf).map((form) => ({ form, evidence, label: canonical(path) })),
    ),
    ...code.scripts.map((script) => ({
      form: script.form,
      evidence: run.language.evidence.get(script),
      label: "mach/init",
    })),
  ].map((statement) => ({ ...statement, concerns: concernsOf(statement.form) }));
  const defined = new Set<string>();
  for (const { form: statement } of statements)
    walk(statement, (form) => isDefinition(form) && concernsOf(form).forEach((name) => defined.add(name)));

  for (const symbol of symbols) {
    for (const { form, evidence, label } of defined.has(symbol)
      ? statements.filter(({ concerns }) => concerns.includes(symbol))
      : []) {
      include(form);
      // `(def version (slurp "VERSION"))` changes though its text does not.
      const value =
        headOf(form) === "def" ? show(run.language.prepared?.interpreter.valueOf(symbol) ?? null) : undefined;
      const substance = value === undefined || isOpaque(value) ? describeEvidence(evidence, run) : value;
      parts.push([`${symbol} in ${label}`, `${printForm(form)} ${substance}`]);
    }
  }

  const qualified = [...symbols].map((symbol) => root.aliases.qualify(symbol));
  const preludeForms = files
    .flatMap(({ content }) => content)
    .filter((form) => headOf(form) === "ns" || requiredBy(form).length > 0);
  const added = run.language.prepared?.loader.added ?? [];
  const found = findCode(namespacesOf(qualified), [...forms, ...preludeForms], [...code.classpath(), ...added]);
  for (const [namespace, file] of found.files) {
    if (file.startsWith(RUNTIME_DIRECTORY)) continue;
    parts.push([`the namespace ${namespace}`, readCode(file).map(printForm).join("\n")]);
    run.options.observer?.look({ kind: "content", args: [canonical(file)] }, true);
  }
  if (found.missing.size > 0 && code.dependencies.length > 0)
    parts.push(["mach/dependencies", JSON.stringify(code.dependencies)]);
  const callsRequire = [...found.symbols].some((symbol) => symbol.endsWith("/require"));
  if (callsRequire || found.modules.size > 0)
    for (const { packages } of code.npm) parts.push(["mach/npm", JSON.stringify([...packages])]);
  return parts;
}

function isDefinition(form: Form): boolean {
  return headOf(form)?.startsWith("def") === true;
}

/** A definition concerns the name that it defines; any other statement, such as a `swap!`, all that it mentions. */
function concernsOf(form: Form): string[] {
  const name =
    form.kind === "list" &&
    /^def(?!record|type|protocol)/.test(headOf(form) ?? "") &&
    form.items[1] &&
    withoutMeta(form.items[1]);
  if (name && name.kind === "symbol") return [name.value];
  const mentioned = symbolsIn(form).slice(1);
  return isDefinition(form)
    ? [...mentioned, `->${mentioned[0]}`, `map->${mentioned[0]}`, `${mentioned[0]}.`]
    : mentioned;
}

function symbolsIn(root: Form): string[] {
  const symbols: string[] = [];
  walk(root, (form) => form.kind === "symbol" && symbols.push(form.value));
  return symbols;
}
