// Values that are usually at hand and only sometimes awaited. A run over 100,000 plain rules makes no promise for them.

export type Eventually<T> = T | Promise<T>;

export function andThen<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Like `map`, but each call starts only when the one before has finished. */
export function mapInOrder<T, U>(items: readonly T[], step: (item: T) => Eventually<U>): Eventually<U[]> {
  const results: U[] = [];
  for (const item of items) {
    const result = step(item);
    if (result instanceof Promise) return finishInOrder(items, step, results, result);
    results.push(result);
  }
  return results;
}

async function finishInOrder<T, U>(
  items: readonly T[],
  step: (item: T) => Eventually<U>,
  results: U[],
  pending: Promise<U>,
): Promise<U[]> {
  results.push(await pending);
  while (results.length < items.length) results.push(await step(items[results.length]));
  return results;
}
