// XML as plain objects, in which every value is text or a list of elements.
import { XMLParser } from "fast-xml-parser";
import { decodeLeniently } from "../../edn/decode.ts";
import { Fault, messageOf } from "../../edn/fault.ts";

export type Element = { readonly [name: string]: readonly (Element | string)[] | undefined };

const parser = new XMLParser({
  parseTagValue: false,
  removeNSPrefix: true,
  ignoreDeclaration: true,
  isArray: () => true,
});

export function parseXml(name: string, bytes: Buffer, root: string): Element {
  try {
    const [element] = children(parser.parse(decodeLeniently(bytes), true), root);
    if (element) return element;
    throw new Error(`it has no <${root}>`);
  } catch (error) {
    throw new Fault(`cannot read ${name}: ${messageOf(error)}`, { cause: error });
  }
}

function descend(element: Element | undefined, path: readonly string[]): readonly (Element | string)[] {
  return path.reduce<readonly (Element | string)[]>(
    (level, name) => level.flatMap((parent) => (typeof parent === "string" ? [] : (parent[name] ?? []))),
    element ? [element] : [],
  );
}

export function children(element: Element | undefined, ...path: string[]): Element[] {
  return descend(element, path).filter((child) => typeof child !== "string");
}

export function texts(element: Element | undefined, ...path: string[]): string[] {
  return descend(element, path).filter((child) => typeof child === "string");
}

export function text(element: Element | undefined, ...path: string[]): string | undefined {
  return texts(element, ...path)[0] || undefined;
}
