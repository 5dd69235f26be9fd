// Nodes as ClojureScript text that waits for commands, channels and variables, so that other jobs can go on.
// What follows a wait becomes a function for `after` to call. The runtime's own `await` is not used for this: it
// reorders arguments, ignores the type in a `catch`, does not wait for a `(loop [] …)` and loses the places of errors.
import { headOf } from "../../edn/form.ts";
import { type Call, eachNode, type Group, type Lookup, type Node, someNode } from "../node.ts";
import { SHAPES } from "../shapes.ts";
import { hideableName, withOwnBinding } from "./hiding.ts";
import {
  DEFERRING,
  hasCommand,
  IMPL,
  isGoBlock,
  isHoistedRequire,
  LAZY,
  type Mode,
  NodePrinter,
} from "./print-nodes.ts";

export interface Knowledge {
  isMacro(name: string): boolean;
  /** Whether a name of `clojure.core` now stands for something else. */
  isRedefined(name: string): boolean;
  /** Names that may stand for a function that runs commands. */
  readonly commanding: Set<string>;
}

type Next = (value: string) => string;

export class Emitter extends NodePrinter {
  private temporaries = 0;
  /** Lookups that the text around has already bound to a local. */
  private readonly bound = new Set<Lookup>();
  private readonly waiting = new Map<Node, boolean>();

  constructor(private readonly knowledge: Knowledge) {
    super();
  }

  /** Text whose value is that of the node, or a `Pending` for it. */
  emit(node: Node, mode: Mode = {}): string {
    if (!this.waits(node)) return this.print(node, mode);
    if (node.type === "lookup") return `(${IMPL}/force ${this.indexOf(node)})`;
    if (node.type === "call") return this.waitingCall(node, mode) ?? this.whole(node, mode);
    if (node.type === "vector" || node.type === "map" || node.type === "set")
      return this.inOrder(node.items, (items) => this.group(node.type, items));
    return this.whole(node, mode);
  }

  /** Binds the lookups under `nodes` to locals, for text that cannot wait for them where they stand. */
  withLookups(nodes: readonly Node[], admits: (lookup: Lookup) => boolean, inside: () => string): string {
    const locals = new Map<string, Lookup>();
    const fresh: Lookup[] = [];
    for (const root of nodes)
      eachNode(root, (node) => node.type === "lookup" && !this.bound.has(node) && admits(node) && fresh.push(node));
    for (const lookup of fresh) {
      this.bound.add(lookup);
      locals.set(this.localFor(lookup), lookup);
    }
    this.waiting.clear();
    return [...locals].reduceRight((text, [local, lookup]) => {
      const body = local === hideableName(lookup) ? withOwnBinding(local, text) : text;
      return `(${IMPL}/after (${IMPL}/force ${this.indexOf(lookup)}) (fn* [${local}] ${body}))`;
    }, inside());
  }

  /** Notes the names that `let` and `defn` give to code with commands in it. */
  learnCommanders(root: Node): void {
    eachNode(root, (node) => {
      const items =
        node.type === "vector"
          ? node.items
          : node.type === "call" && node.head?.startsWith("def")
            ? [node.items[1] ?? node, node]
            : [];
      for (let index = 0; index + 1 < items.length; index += 2) {
        const { form } = items[index];
        if (form.kind === "symbol" && this.mayRunCommands(items[index + 1])) this.knowledge.commanding.add(form.value);
      }
    });
  }

  private mayRunCommands(root: Node): boolean {
    return someNode(root, (node) => {
      if (node.type === "lookup")
        return (
          node.binding.expression !== undefined &&
          !node.binding.expression.isPlain &&
          hasCommand(node.binding.expression.node)
        );
      return node.type === "runner" || (node.form.kind === "symbol" && this.knowledge.commanding.has(node.form.value));
    });
  }

  private waits(node: Node): boolean {
    if (node.type === "lookup") return !this.bound.has(node);
    if (!("items" in node)) return this.mayRunCommands(node);
    if (!this.waiting.has(node)) {
      const own = node.type === "call" && (node.head === "<!" || this.mayRunCommands(node.items[0]));
      this.waiting.set(
        node,
        !isHoistedRequire(node) && (own || node.items.some((item) => this.waits(item) || this.mayRunCommands(item))),
      );
    }
    return this.waiting.get(node) as boolean;
  }

  private after(node: Node, next: Next): string {
    const name = `mach$t${this.temporaries++}`;
    return this.waits(node)
      ? `(${IMPL}/after ${this.emit(node)} (fn* [${name}] ${next(name)}))`
      : `(let* [${name} ${this.print(node)}] ${next(name)})`;
  }

  /** Evaluates nodes from left to right, and hands on text for each value. */
  private inOrder(nodes: readonly Node[], next: (values: string[]) => string, done: string[] = []): string {
    const rest = nodes.slice(done.length);
    const isSettled = (node: Node): boolean => !("items" in node) && (node.type !== "lookup" || this.bound.has(node));
    if (rest.every((node) => isSettled(node) || !this.waits(node)))
      return next([...done, ...rest.map((node) => this.print(node))]);
    const settled = rest
      .slice(
        0,
        rest.findIndex((node) => !isSettled(node)),
      )
      .map((node) => this.print(node));
    return this.after(rest[settled.length], (value) => this.inOrder(nodes, next, [...done, ...settled, value]));
  }

  private body(nodes: readonly Node[], mode: Mode): string {
    const at = nodes.findIndex((node) => this.waits(node));
    if (at === -1 || at === nodes.length - 1)
      return `(do ${nodes.map((node, index) => this.emit(node, index === nodes.length - 1 ? mode : {})).join(" ")})`;
    return `(do ${nodes
      .slice(0, at)
      .map((node) => this.print(node))
      .join(" ")} ${this.after(nodes[at], () => this.body(nodes.slice(at + 1), mode))})`;
  }

  /** Text that cannot be taken apart: its lookups are evaluated first, and its commands block. */
  private whole(node: Node, mode: Mode): string {
    return this.withLookups(
      [node],
      () => true,
      () => {
        if (node.type === "call" && SHAPES.get(node.head ?? "") === "fn") return this.withTwin(node);
        return takesFromChannel(node)
          ? `(${IMPL}/from-promise ((^:async fn [] ${this.print(node, { ...mode, awaits: true })})))`
          : this.print(node, mode);
      },
    );
  }

  /** A function with commands in it is made twice: one blocks, for any caller, and its twin waits. */
  private withTwin(node: Call): string {
    const blocking = this.print(node);
    const at = node.items.findIndex(({ type }) => type === "vector");
    const rest = node.items.slice(at + 1);
    const isSimple =
      /^(?:fn\*?|defn-?)$/.test(node.head ?? "") &&
      node.items[0].form.kind === "symbol" &&
      at !== -1 &&
      rest[0]?.type !== "map";
    if (!isSimple || !this.mayRunCommands(node) || rest.some(recursOutward)) return blocking;
    const name = at > 1 ? this.print(node.items[1]) : "mach$fn";
    const twin = `(${IMPL}/twin ${name} (clojure.core/fn ${this.print(node.items[at])} ${this.body(rest, {})}))`;
    return node.head?.startsWith("def") ? `(do ${blocking} ${twin})` : `(let* [${name} ${blocking}] ${twin})`;
  }

  /** Undefined for a form whose order of evaluation is unknown. */
  private waitingCall(node: Call, mode: Mode): string | undefined {
    const { head = "", form } = node;
    const [first, ...args] = node.items;
    const macro = (...items: string[]): string => this.list(form, this.print(first), ...items);
    const branches = (nodes: readonly Node[]): string[] => nodes.map((branch) => this.emit(branch, mode));
    const shorter = (count: number): Node => ({ ...node, items: [first, ...args.slice(count)] });
    const bindings = args[0]?.type === "vector" && args[0].items.length % 2 === 0 ? args[0].items : undefined;

    switch (SHAPES.has(head) && this.knowledge.isRedefined(head) ? undefined : SHAPES.get(head)) {
      case "body":
        return this.body(args, mode);
      case "test-branches":
      case "case":
        return this.after(args[0], (test) => macro(test, ...branches(args.slice(1))));
      case "test-body":
        if (head !== "while") return this.after(args[0], (test) => macro(test, this.body(args.slice(1), mode)));
        return `(${IMPL}/repeat (fn* [] ${this.after(args[0], (test) => `(if ${test} (${IMPL}/after ${this.body(args.slice(1), {})} (fn* [_] (${IMPL}/again))))`)}))`;
      case "cond":
        return args.length % 2 === 1
          ? undefined
          : this.after(args[0], (test) => `(if ${test} ${branches([args[1], shorter(2)]).join(" ")})`);
      case "logic":
        return args.length === 1
          ? this.emit(args[0], mode)
          : this.after(args[0], (value) => macro(value, ...branches([shorter(1)])));
      case "bind-body":
      case "bind-branches":
        if (!bindings) return undefined;
        if (head.startsWith("let")) return this.let(bindings, () => this.body(args.slice(1), mode));
        return this.bind(bindings, (pair) =>
          macro(pair, ...(head.startsWith("if") ? branches(args.slice(1)) : [this.body(args.slice(1), mode)])),
        );
      case "loop":
        return bindings && !isGoBlock(node) ? this.loop(bindings, args.slice(1)) : undefined;
      case "bind-repeat":
        return (
          bindings &&
          this.iterate(
            bindings,
            head === "dotimes",
            () => `(${IMPL}/after ${this.body(args.slice(1), {})} (fn* [_] nil))`,
          )
        );
      case "for": {
        if (
          !bindings ||
          args.length !== 2 ||
          !((node.isDrained && this.mayRunCommands(node)) || args.some(takesFromChannel))
        )
          return undefined;
        const results = `mach$t${this.temporaries++}`;
        const fill = this.iterate(bindings, false, () => this.after(args[1], (item) => `(.push ${results} ${item})`));
        return `(let* [${results} (clojure.core/array)] (${IMPL}/after ${fill} (fn* [_] (${IMPL}/list ${results}))))`;
      }
      case "try":
        return this.attempt(args);
      case "def":
        return head === "def" ? this.inOrder(args, (values) => macro(...values)) : undefined;
      case undefined:
        return head === "." || head === "set!" || this.knowledge.isMacro(head)
          ? undefined
          : this.invocation(node, mode);
      default:
        return undefined;
    }
  }

  private invocation(node: Call, mode: Mode): string {
    const { head, form, items } = node;
    const [first] = items;
    return this.inOrder(items, ([callee, ...args]) => {
      if (first.type === "runner") return this.list(form, `(${IMPL}/waiting ${this.indexOf(first)})`, ...args);
      if (head === "<!") return this.list(form, `${IMPL}/take`, ...args);
      if (head === "recur") return this.list(form, this.callee(node, mode), ...args);
      const isFunction = head === undefined || !/^(?:throw|new|js\/.*|\..*|.*\.|.*\.[^/]*|[A-Z].*)$/.test(head);
      const staysLazy = LAZY.test(head ?? "") && !node.isDrained;
      return isFunction && !staysLazy && items.slice(0, 2).some((item) => this.mayRunCommands(item))
        ? this.list(form, `${IMPL}/call`, callee, ...args)
        : this.list(form, callee, ...args);
    });
  }

  /** Evaluates the first pair of a binding vector, and hands on the text `[pattern value]`. */
  private bind([pattern, init]: readonly Node[], next: (pair: string, value: string) => string): string {
    return this.after(init, (value) =>
      this.withLookups(
        [pattern],
        () => true,
        () => next(`[${this.print(pattern)} ${value}]`, value),
      ),
    );
  }

  private let(pairs: readonly Node[], inside: () => string): string {
    return pairs.length === 0
      ? inside()
      : this.bind(pairs, (pair) => `(clojure.core/let ${pair} ${this.let(pairs.slice(2), inside)})`);
  }

  private loop(pairs: readonly Node[], body: readonly Node[], values: string[] = []): string {
    const at = 2 * values.length;
    if (at < pairs.length)
      return this.bind(
        pairs.slice(at),
        (pair, value) => `(clojure.core/let ${pair} ${this.loop(pairs, body, [...values, value])})`,
      );
    const patterns = pairs.filter((_, index) => index % 2 === 0).map((pattern) => this.print(pattern));
    return `(${IMPL}/repeat (clojure.core/fn [${patterns.join(" ")}] ${this.body(body, { repeats: true })}) ${values.join(" ")})`;
  }

  /** The clauses of `doseq` and `for`. The text gives false to end the nearest iteration. */
  private iterate(clauses: readonly Node[], counts: boolean, inside: () => string): string {
    if (clauses.length === 0) return inside();
    const [target, init] = clauses;
    const rest = (): string => this.iterate(clauses.slice(2), counts, inside);
    if (target.form.kind === "keyword") {
      const { value: modifier } = target.form;
      if (modifier === "let") return this.let((init as Group).items, rest);
      return this.after(init, (test) => `(if ${test} ${rest()} ${modifier !== "while"})`);
    }
    const each = (items: string): string =>
      `(${IMPL}/each ${counts ? `(clojure.core/range ${items})` : items} (clojure.core/fn [${this.print(target)}] ${rest()}))`;
    return this.after(init, (items) =>
      this.withLookups(
        [target],
        () => true,
        () => each(items),
      ),
    );
  }

  private attempt(nodes: readonly Node[]): string {
    const clauses = (name: string): Call[] =>
      nodes.filter((node): node is Call => node.type === "call" && headOf(node.form) === name);
    const handlers = [...clauses("catch"), ...clauses("finally")];
    const recover = clauses("catch").reduceRight((otherwise, { items: [, type, name, ...body] }) => {
      const test = type.form.kind === "keyword" ? "true" : `(clojure.core/instance? ${this.print(type)} mach$error)`;
      return `(if ${test} (let* [${this.print(name)} mach$error] ${this.body(body, {})}) ${otherwise})`;
    }, "(throw mach$error)");
    const always = this.body(clauses("finally")[0]?.items.slice(1) ?? [], {});
    return `(${IMPL}/attempt (fn* [] ${this.body(
      nodes.filter((node) => !handlers.includes(node as Call)),
      {},
    )}) (fn* [mach$error] ${recover}) (fn* [] ${always}))`;
  }
}

function takesFromChannel(node: Node): boolean {
  if (node.type === "call" && (DEFERRING.has(node.head ?? "") || isGoBlock(node))) return false;
  return (node.type === "call" && node.head === "<!") || ("items" in node && node.items.some(takesFromChannel));
}

function recursOutward(node: Node): boolean {
  if (node.type === "call" && ["loop", "fn"].includes(SHAPES.get(node.head ?? "") ?? "")) return false;
  return (node.type === "call" && node.head === "recur") || ("items" in node && node.items.some(recursOutward));
}
