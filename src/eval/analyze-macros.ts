// Analyses the arguments of the macros in `shapes.ts`, giving each its own locals and position.
import { entriesOf, type Form, headOf, withoutMeta } from "../edn/form.ts";
import { type Node, plain } from "./node.ts";
import { type Locals, type Position, STATEMENT, VALUE, WORD } from "./position.ts";
import { boundNames, type Shape } from "./shapes.ts";

/** Analyses the forms inside a macro call. */
export interface Analyzer {
  node(form: Form, locals: Locals, at?: Position): Node;
  nodes(forms: readonly Form[], locals: Locals, at?: Position): Node[];
}

/** Gives undefined for a malformed call, which the runtime will report. */
export function analyzeMacro(
  analysis: Analyzer,
  shape: Shape,
  head: string,
  args: readonly Form[],
  locals: Locals,
  at: Position,
): Node[] | undefined {
  const each = (positionOf: (index: number) => Position): Node[] =>
    args.map((arg, index) => analysis.node(arg, locals, positionOf(index)));
  const last = args.length - 1;
  switch (shape) {
    case "verbatim":
      return args.map(plain);
    case "body":
      return body(analysis, args, locals, at);
    case "test-body":
      return each((index) => (index === 0 ? VALUE : index === last && head !== "while" ? at : STATEMENT));
    case "test-branches":
      return each((index) => (index === 0 ? VALUE : at));
    case "cond":
      return each((index) => (index % 2 === 0 ? VALUE : at));
    case "logic":
      // A command's output is always truthy, so `and` need not capture it.
      return each((index) => (index === last ? at : head === "and" ? STATEMENT : { marks: at.marks, use: "value" }));
    case "case":
      return args.map((arg, index) =>
        index % 2 === 1 && index < last ? plain(arg) : analysis.node(arg, locals, index === 0 ? VALUE : at),
      );
    case "def":
      return args.map((arg, index) => (index === 0 ? plain(arg) : analysis.node(arg, locals)));
    case "as->":
      if (args.length < 2) return undefined;
      return [
        analysis.node(args[0], locals),
        plain(args[1]),
        ...analysis.nodes(args.slice(2), binding(locals, args[1])),
      ];
    case "try":
      // A lazy sequence that leaves a `try` is worked out beyond the reach of its clauses.
      return tryClauses(analysis, args, locals, { marks: "none", use: at.use, drains: at.use === "unused" });
    case "fn":
      return fnTail(
        analysis,
        args,
        head.startsWith("fn") && args[0]?.kind === "symbol" ? binding(locals, args[0]) : locals,
        head === "defmethod",
      );
    case "methods":
      return args.map((arg) => method(analysis, arg, locals));
    case "letfn": {
      if (args[0]?.kind !== "vector") return undefined;
      const inner = new Set([...locals, ...args[0].items.flatMap((spec) => headOf(spec) ?? [])]);
      const specs = args[0].items.map((spec) => method(analysis, spec, inner));
      return [{ type: "vector", form: args[0], items: specs }, ...body(analysis, args.slice(1), inner, at)];
    }
    case "thread":
      return undefined;
    default:
      return withBindings(analysis, shape, args, locals, at);
  }
}

function body(analysis: Analyzer, forms: readonly Form[], locals: Locals, at: Position): Node[] {
  return forms.map((form, index) => analysis.node(form, locals, index === forms.length - 1 ? at : STATEMENT));
}

function binding(locals: Locals, pattern: Form): Locals {
  return new Set([...locals, ...boundNames(pattern)]);
}

function withBindings(
  analysis: Analyzer,
  shape: Shape,
  [vector, ...rest]: readonly Form[],
  outer: Locals,
  at: Position,
): Node[] | undefined {
  if (vector?.kind !== "vector" || vector.items.length % 2 === 1) return undefined;
  let locals = outer;
  const pairs = (form: Form & { items: readonly Form[] }): Node => {
    const items = entriesOf(form).flatMap(([target, init]) => {
      if (target.kind === "keyword")
        return [
          plain(target),
          target.value === "let" && init.kind === "vector" ? pairs(init) : analysis.node(init, locals),
        ];
      const value = analysis.node(
        init,
        locals,
        target.kind === "symbol" && target.value === "_" && shape === "bind-body" ? STATEMENT : VALUE,
      );
      const bound = pattern(analysis, target, locals);
      locals = binding(locals, target);
      return [bound, value];
    });
    return { type: "vector", form, items };
  };
  const bindings = pairs(vector);
  if (shape === "bind-branches")
    return [bindings, ...rest.map((form, index) => analysis.node(form, index === 0 ? locals : outer, at))];
  const element = at.use === "unused" ? STATEMENT : at.marks === "none" ? VALUE : WORD;
  const tail =
    shape === "bind-body" ? at : shape === "for" ? element : shape === "loop" ? { ...VALUE, use: at.use } : STATEMENT;
  return [bindings, ...body(analysis, rest, locals, tail)];
}

/** A destructuring pattern, in which only the defaults after `:or` are expressions. */
function pattern(analysis: Analyzer, form: Form, locals: Locals): Node {
  if (form.kind === "vector")
    return { type: "vector", form, items: form.items.map((item) => pattern(analysis, item, locals)) };
  if (form.kind !== "map") return plain(form);
  const items = entriesOf(form).flatMap(([key, value]): Node[] => {
    if (key.kind !== "keyword" || key.value !== "or" || value.kind !== "map")
      return [pattern(analysis, key, locals), plain(value)];
    const defaults = value.items.map((item, index) => (index % 2 === 0 ? plain(item) : analysis.node(item, locals)));
    return [plain(key), { type: "map", form: value, items: defaults }];
  });
  return { type: "map", form, items };
}

/** The arguments of `fn` or `defn`: any name and docstring, then parameters and a body, or one list per arity. */
function fnTail(analysis: Analyzer, forms: readonly Form[], locals: Locals, dispatches = false): Node[] {
  const nodes: Node[] = [];
  for (const [index, form] of forms.entries()) {
    if (dispatches && index === 1) nodes.push(analysis.node(form, locals));
    else if (form.kind === "list" && form.items.length > 0)
      nodes.push({ type: "call", form, head: undefined, items: fnTail(analysis, form.items, locals) });
    else if (withoutMeta(form).kind !== "vector") nodes.push(plain(form));
    else
      return [
        ...nodes,
        pattern(analysis, form, locals),
        ...body(analysis, forms.slice(index + 1), binding(locals, form), VALUE),
      ];
  }
  return nodes;
}

function method(analysis: Analyzer, form: Form, locals: Locals): Node {
  if (form.kind !== "list" || form.items.length === 0) return plain(form);
  return { type: "call", form, head: undefined, items: fnTail(analysis, form.items, locals) };
}

function tryClauses(analysis: Analyzer, forms: readonly Form[], locals: Locals, at: Position): Node[] {
  const isClause = (form: Form | undefined): boolean =>
    form === undefined || headOf(form) === "catch" || headOf(form) === "finally";
  return forms.map((form, index): Node => {
    if (form.kind !== "list" || !isClause(form))
      return analysis.node(form, locals, isClause(forms[index + 1]) ? at : STATEMENT);
    const head = headOf(form);
    const opening = form.items.slice(0, head === "catch" ? 3 : 1);
    const inner = opening[2] ? binding(locals, opening[2]) : locals;
    const handler = body(analysis, form.items.slice(opening.length), inner, head === "catch" ? at : STATEMENT);
    return { type: "call", form, head, items: [...opening.map(plain), ...handler] };
  });
}
