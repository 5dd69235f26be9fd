// What the code from `emit.ts` calls in order to wait for commands and channels while other jobs go on.
import type { Bridge, Native } from "./bridge.ts";

/** A value still to come. It is not a promise, and its value is boxed, so the user's own promises stay values. */
export class Pending {
  constructor(readonly boxed: Promise<readonly [unknown]>) {}
}

class Recur {
  constructor(readonly args: unknown[]) {}
}

/** What `cljs.core.async/chan` makes. */
interface Channel {
  machTake(): Promise<readonly [unknown]>;
}

const isChannel = (value: unknown): value is Channel => typeof (value as Channel | null)?.machTake === "function";
const isPromise = (value: unknown): value is Promise<unknown> =>
  typeof (value as Promise<unknown> | null)?.then === "function";
const isTruthy = (value: unknown): boolean => value !== false && value !== null && value !== undefined;

export async function settle(value: unknown): Promise<readonly [unknown]> {
  return value instanceof Pending ? value.boxed : [value];
}

function pendingOf(promise: Promise<unknown>): Pending {
  return new Pending(promise.then((value) => [value]));
}

/** `<!`, which also takes from a promise, and passes any other value through. */
export function take(source: unknown): unknown {
  return isChannel(source)
    ? new Pending(source.machTake())
    : isPromise(source)
      ? pendingOf(Promise.resolve(source))
      : source;
}

/** Runs a generator that yields values which may be pending. It stays synchronous for as long as none is. */
function drive(steps: Generator<unknown, unknown, unknown>, step = steps.next()): unknown {
  while (!step.done && !(step.value instanceof Pending)) step = steps.next(step.value);
  return step.done ? step.value : new Pending(driveLater(steps, step));
}

async function driveLater(
  steps: Generator<unknown, unknown, unknown>,
  step: IteratorResult<unknown>,
): Promise<readonly [unknown]> {
  while (!step.done)
    step = await settle(step.value).then(
      ([value]) => steps.next(value),
      (error) => steps.throw(error),
    );
  return [step.value];
}

const stepwise =
  <Args extends unknown[]>(steps: (...args: Args) => Generator<unknown, unknown, unknown>) =>
  (...args: Args): unknown =>
    drive(steps(...args));

export function waitingFunctions(bridge: Bridge, named: (name: string) => Native): Record<string, unknown> {
  const { clojure } = bridge;
  const [seq, first, next, reduced] = ["seq", "first", "next", "reduced?"].map(named);
  const list = (items: unknown[]): unknown => clojure.apply(clojure.list, items);
  /** For a function that runs commands, the version of it that waits instead of blocking. */
  const twins = new WeakMap<object, Native>();

  /** How the results of calling a function on each item become the value of these sequence functions. */
  const gatherers = new Map<unknown, (results: unknown[], items: unknown[]) => unknown>([
    [named("map"), list],
    [named("mapv"), (results) => clojure.vec(results)],
    [named("run!"), () => null],
    [named("mapcat"), (results) => list(results.flatMap((result) => bridge.items(result)))],
    [named("keep"), (results) => list(results.filter((result) => result !== null && result !== undefined))],
    [named("filter"), (results, items) => list(items.filter((_, index) => isTruthy(results[index])))],
    [named("remove"), (results, items) => list(items.filter((_, index) => !isTruthy(results[index])))],
  ]);
  const reduce = named("reduce");

  const call = stepwise(function* (callee: unknown, ...args: unknown[]) {
    const own = twins.get(callee as object);
    if (own) return yield own(...args);
    const each = twins.get(args[0] as object);
    const gather = gatherers.get(callee);
    if (each && gather && args.length === 2) {
      const items = bridge.items(args[1]);
      const results: unknown[] = [];
      for (const item of items) results.push(yield each(item));
      return gather(results, items);
    }
    if (!each || callee !== reduce || args.length !== 3) return clojure.apply(callee, args);
    let total = args[1];
    for (let rest = seq(args[2]); rest && !reduced(total); rest = next(rest)) total = yield each(total, first(rest));
    return reduced(total) ? clojure.deref(total) : total;
  });

  return {
    call,
    take,
    twin: (blocking: Native, waiting: Native) => (twins.set(blocking, waiting), blocking),
    after: (value: unknown, proceed: Native) =>
      value instanceof Pending ? new Pending(value.boxed.then(([known]) => settle(proceed(known)))) : proceed(value),
    promise: async (value: unknown) => (await settle(value))[0],
    "from-promise": pendingOf,
    "take-now": (source: unknown) => {
      if (isChannel(source) || isPromise(source))
        throw new Error("<! cannot wait inside a function; use it in the action itself, or in (go …)");
      return source;
    },
    again: (...args: unknown[]) => new Recur(args),
    repeat: stepwise(function* (body: Native, ...args: unknown[]) {
      let result = yield body(...args);
      while (result instanceof Recur) result = yield body(...result.args);
      return result;
    }),
    /** Stops at the first item for which `body` gives false, as `:while` does. */
    each: stepwise(function* (collection: unknown, body: Native) {
      for (let rest = seq(collection); rest; rest = next(rest)) if ((yield body(first(rest))) === false) break;
      return null;
    }),
    attempt: stepwise(function* (body: Native, recover: Native, always: Native) {
      try {
        return yield body();
      } catch (error) {
        return yield recover(
          clojure["ex-data"](error) && bridge.field(clojure["ex-data"](error), "sci.impl/callstack")
            ? clojure["ex-cause"](error)
            : error,
        );
      } finally {
        yield always();
      }
    }),
    list,
  };
}
