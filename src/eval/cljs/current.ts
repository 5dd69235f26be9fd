// Which job the running ClojureScript belongs to, across callbacks and promises.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Context } from "../context.ts";

/** The context changes when the code changes directory. */
interface Holder {
  context: Context;
}

const storage = new AsyncLocalStorage<Holder>();
let latest: Holder | undefined;

export const changeDirectory = process.chdir.bind(process);

// Code that changes directory means its own paths and commands, and not those of the jobs that run beside it.
process.chdir = (directory) => {
  changeDirectory(directory);
  const holder = storage.getStore();
  if (!holder) return;
  const { files } = holder.context;
  holder.context = { ...holder.context, files: files.in(files.root.canonical(process.cwd())) };
};

export function runIn<T>(context: Context, run: () => T): T {
  return storage.run((latest = { context }), run);
}

/** A callback that Node has lost track of counts as part of the most recent evaluation. */
export function currentContext(): Context {
  return (storage.getStore() ?? (latest as Holder)).context;
}

export function contextIfAny(): Context | undefined {
  return storage.getStore()?.context;
}
