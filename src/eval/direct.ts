// Evaluates the closed set of forms that most rules consist of, without loading ClojureScript.
// It is only an optimisation: `MACH_EVAL=cljs` turns it off, and a property test holds it to the real thing.
import { asFault } from "../edn/fault.ts";
import { Marked } from "../shell/words.ts";
import { runCommand } from "./commands.ts";
import type { Builtin, Context } from "./context.ts";
import { coreFunction } from "./core.ts";
import { andThen, type Eventually, mapInOrder } from "./eventually.ts";
import { evaluateLookup } from "./lookup.ts";
import { join } from "./marks.ts";
import type { Call, Group, Node } from "./node.ts";
import { show, showBriefly, str } from "./show.ts";
import { isTruthy, itemsOf, literalValue, sameKey, Seq, textOf, type Value, ValueMap, ValueSet } from "./value.ts";

/** Larger maps and sets are in hash order in ClojureScript. */
const LARGEST_IN_ORDER = 8;

const FUNCTIONS = new Map<string, Builtin>([
  ["not", (_, value) => !isTruthy(value)],
  ["str", (_, ...values) => values.reduce<string>((text, value) => text + str(value), "")],
  ["concat", (_, ...collections) => new Seq(collections.flatMap(seqOf))],
  ["println", println],
]);

function println({ output, files }: Context, ...values: Value[]): null {
  output.write("stdout", `${values.map((value) => show(value, false)).join(" ")}\n`);
  // Work that prints must be done again, even if it would read the same.
  files.reads.isComplete = false;
  return null;
}

export function isDirect(node: Node): boolean {
  switch (node.type) {
    case "plain":
      return "value" in node.form && node.form.kind !== "symbol" && literalValue(node.form) !== undefined;
    case "wrapped":
      return false;
    case "vector":
      return node.items.every(isDirect);
    case "set":
      return (
        node.items.length <= LARGEST_IN_ORDER &&
        node.items.every((item) => item.type === "plain" || item.type === "text") &&
        node.items.every(isDirect)
      );
    case "map":
      return (
        node.items.length <= 2 * LARGEST_IN_ORDER &&
        node.items.every((item, index) => (index % 2 === 1 || item.type === "plain") && isDirect(item))
      );
    case "call":
      return isDirectCall(node) && node.items.every((item, index) => index === 0 || isDirect(item));
    default:
      return true;
  }
}

function isDirectCall({ head, items }: Call): boolean {
  const count = items.length - 1;
  if (head === undefined) return items[0].type === "runner" || items[0].type === "joiner";
  if (head === "if") return count === 2 || count === 3;
  if (head === "not") return count === 1;
  if (head === "when") return count >= 1;
  return head === "and" || head === "or" || head === "do" || FUNCTIONS.has(head) || coreFunction(head) !== undefined;
}

export function evaluateDirectly(node: Node, context: Context): Eventually<Value> {
  switch (node.type) {
    case "text":
      return new Marked("written", node.form.value);
    case "lookup":
      return evaluateLookup(node, context);
    case "call":
      return call(node, context);
    case "vector":
    case "set":
    case "map":
      return andThen(all(node.items, context), (items) => collection(node, items));
    default:
      return literalValue(node.form) ?? null;
  }
}

function all(nodes: readonly Node[], context: Context): Eventually<Value[]> {
  return mapInOrder(nodes, (node) => evaluateDirectly(node, context));
}

function collection({ type }: Group, items: Value[]): Value {
  if (type === "vector") return items;
  if (type === "set")
    return new ValueSet(items.filter((item, index) => items.findIndex((other) => sameKey(item, other)) === index));
  return new ValueMap(items.flatMap((key, index) => (index % 2 === 0 ? [[key, items[index + 1]] as const] : [])));
}

function call(node: Call, context: Context): Eventually<Value> {
  const args = node.items.slice(1);
  const last = (nodes: readonly Node[]): Eventually<Value> =>
    andThen(all(nodes, context), (values) => values.at(-1) ?? null);
  switch (node.head) {
    case "do":
      return last(args);
    case "if":
      return andThen(evaluateDirectly(args[0], context), (test) =>
        last(isTruthy(test) ? args.slice(1, 2) : args.slice(2)),
      );
    case "when":
      return andThen(evaluateDirectly(args[0], context), (test) => (isTruthy(test) ? last(args.slice(1)) : null));
    case "and":
    case "or": {
      const goesOn = node.head === "and";
      let result: Value = goesOn || null;
      const step = (arg: Node): Eventually<unknown> =>
        isTruthy(result) === goesOn && andThen(evaluateDirectly(arg, context), (value) => (result = value));
      return andThen(mapInOrder(args, step), () => result);
    }
    default:
      return andThen(all(args, context), (values) => apply(node, values, context));
  }
}

function apply({ head, items: [callee], form }: Call, args: Value[], context: Context): Eventually<Value> {
  if (callee.type === "runner") return runCommand(callee, args, context);
  if (head === undefined) return join(args);
  try {
    return (FUNCTIONS.get(head) ?? (coreFunction(head) as Builtin))(context, ...args);
  } catch (error) {
    throw asFault(error, form);
  }
}

function seqOf(value: Value): readonly Value[] {
  const items = value === null ? [] : (itemsOf(value) ?? textOf(value)?.split(""));
  if (!items) throw new Error(`${showBriefly(value)} is not a collection`);
  return items;
}
