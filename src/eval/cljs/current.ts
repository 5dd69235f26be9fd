// Which job the running ClojureScript belongs to, across callbacks and promises.
import { AsyncLocalStorage } from "node:async_hooks";
import { UNCACHED } from "../../files/stat.ts";
import type { Context } from "../context.ts";

const storage = new AsyncLocalStorage<Context>();
let latest: Context | undefined;

/** ClojureScript can write files behind Mach's back, so what it asks about is never taken from the stat cache. */
export function runIn<T>(context: Context, run: () => T): T {
  latest = { ...context, stats: UNCACHED };
  return storage.run(latest, run);
}

/** A callback that Node has lost track of counts as part of the most recent evaluation. */
export function currentContext(): Context {
  return storage.getStore() ?? (latest as Context);
}

export function contextIfAny(): Context | undefined {
  return storage.getStore();
}
