// For `mach/juxt`: a symbol that an extension uses and that nothing gives is nil, as it was in JUXT mach.
import { messageOf } from "../../edn/fault.ts";
import type { Form } from "../../edn/form.ts";
import { freeSymbolWarning } from "../free-symbol.ts";
import { eachNode, globalName, type Node } from "../node.ts";
import { currentContext } from "./current.ts";
import { unresolvedSymbol } from "./errors.ts";

/** Only the compiler knows which symbols a macro binds, so each that it cannot resolve is bound in turn. */
export function withFreeSymbolsNil(root: Node, text: string, compile: (text: string) => unknown): unknown {
  const suspects = new Map<string | undefined, Form>();
  eachNode(root, (node) => {
    const name = globalName(node);
    if (name && !name.includes("/") && !suspects.has(name)) suspects.set(name, node.form);
  });
  // Nil cannot be called.
  eachNode(root, (node) => node.type === "call" && suspects.delete(node.head));
  for (;;) {
    try {
      return compile(text);
    } catch (error) {
      const name = unresolvedSymbol(messageOf(error));
      const place = suspects.get(name);
      if (!name || !place) throw error;
      suspects.delete(name);
      currentContext().build.warn(freeSymbolWarning(name, place));
      text = `(let* [${name} nil] ${text})`;
    }
  }
}
