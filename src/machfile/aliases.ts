// The short names that `require` has given to namespaces and their functions. All code shares one namespace.
import { entriesOf, type Form, namespaceOf } from "../edn/form.ts";

export class Aliases {
  private readonly namespaces = new Map<string, string>();
  private readonly referred = new Map<string, string>();

  learn(libspec: Form): void {
    if (libspec.kind !== "vector") return;
    const [library, ...options] = libspec.items;
    if (library?.kind !== "symbol" && library?.kind !== "string") return;
    const namespace = library.kind === "string" ? "js" : library.value.replace("clojure.core.async", "cljs.core.async");
    for (const [option, value] of entriesOf({ items: options })) {
      if (value.kind === "symbol") this.namespaces.set(value.value, namespace);
      if (value.kind !== "vector" || option.kind !== "keyword") continue;
      for (const name of value.items)
        if (name.kind === "symbol") this.referred.set(name.value, `${namespace}/${name.value}`);
    }
  }

  qualify(name: string): string {
    if (this.namespaces.size + this.referred.size === 0) return name;
    const alias = namespaceOf(name);
    if (alias === undefined) return this.referred.get(name) ?? name;
    return (this.namespaces.get(alias) ?? alias) + name.slice(alias.length);
  }
}
