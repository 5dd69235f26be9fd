// The part of a recipe that lies outside the target: definitions in `mach/init` and `#eval`, and namespaces.
import { type Form, headOf, statementsOf, walk, withoutMeta } from "../edn/form.ts";
import { printForm } from "../edn/print.ts";
import { findCode, namespacesOf, readCode, requiredBy, RUNTIME_DIRECTORY } from "../eval/classpath.ts";
import type { Expression } from "../eval/node.ts";
import { show } from "../eval/show.ts";
import type { Files } from "../files/files.ts";
import type { BuildForJobs } from "./build.ts";
import { describeReads, isOpaque } from "./opaque.ts";
import { holdsState } from "./shared-state.ts";

export function codeUsedBy(
  expressions: readonly Expression[],
  build: BuildForJobs,
  project: Files,
): { parts: [label: string, text: string][]; holdsState: boolean } {
  const { language } = build;
  const { code, root } = build.machfile;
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
    reads: language.readsOf(file),
    content: readCode(project, file.path),
  }));
  const statements = [
    ...files.flatMap(({ path, reads, content }) =>
      content.flatMap(statementsOf).map((form) => ({ form, reads, label: project.root.canonical(path) })),
    ),
    ...code.scripts.map((script) => ({
      form: script.form,
      reads: language.readsOf(script),
      label: "mach/init",
    })),
  ].map((statement) => ({ ...statement, concerns: concernsOf(statement.form) }));
  const defined = new Set<string>();
  for (const { form: statement } of statements)
    walk(statement, (form) => isDefinition(form) && concernsOf(form).forEach((name) => defined.add(name)));

  for (const symbol of symbols) {
    for (const { form, reads, label } of defined.has(symbol)
      ? statements.filter(({ concerns }) => concerns.includes(symbol))
      : []) {
      include(form);
      // `(def version (slurp "VERSION"))` changes though its text does not.
      const value = headOf(form) === "def" ? show(language.prepared?.interpreter.valueOf(symbol) ?? null) : undefined;
      const substance = value === undefined || isOpaque(value) ? describeReads(reads) : value;
      parts.push([`${symbol} in ${label}`, `${printForm(form)} ${substance}`]);
    }
  }

  const qualified = [...symbols].map((symbol) => root.aliases.qualify(symbol));
  const preludeForms = files
    .flatMap(({ content }) => content)
    .filter((form) => headOf(form) === "ns" || requiredBy(form).length > 0);
  const added = language.prepared?.loader.added ?? [];
  const found = findCode(
    project,
    namespacesOf(qualified),
    [...forms, ...preludeForms],
    [...language.libraries.classpath(), ...added],
  );
  const namespaces: Form[] = [];
  // A file of the prelude that has a namespace of its own counts whole, like one on the classpath.
  for (const { content, reads } of files) {
    const name = content.flatMap((form) =>
      form.kind === "list" && headOf(form) === "ns" ? form.items.slice(1, 2) : [],
    )[0];
    const namespace = name && printForm(withoutMeta(name));
    if (namespace === undefined || !namespacesOf(qualified).includes(namespace)) continue;
    namespaces.push(...content);
    parts.push([`the namespace ${namespace}`, `${content.map(printForm).join("\n")} ${describeReads(reads)}`]);
  }
  for (const [namespace, file] of found.files) {
    if (project.root.absolute(file).startsWith(RUNTIME_DIRECTORY)) continue;
    const content = readCode(project, file);
    namespaces.push(...content);
    parts.push([`the namespace ${namespace}`, content.map(printForm).join("\n")]);
  }
  if (found.missing.size > 0 && code.dependencies.length > 0)
    parts.push(["mach/dependencies", JSON.stringify(code.dependencies)]);
  const callsRequire = [...found.symbols].some((symbol) => symbol.endsWith("/require"));
  if (callsRequire || found.modules.size > 0)
    for (const { packages } of code.npm) parts.push(["mach/npm", JSON.stringify([...packages])]);
  // The first of the forms is the action itself.
  return { parts, holdsState: holdsState(forms.slice(1), namespaces) };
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
