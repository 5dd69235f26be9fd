// The graph as Graphviz and Mermaid text. An arrow leads to what a target needs; a dashed one is implied by a source.
import type { Graph } from "../graph/graph.ts";
import { oneLine } from "./style.ts";

export function toDot({ nodes, edges }: Graph): string {
  const quoted = (text: string): string => `"${oneLine(text).replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;")}"`;
  const lines = [
    "rankdir=LR",
    "node [shape=box, style=rounded]",
    ...nodes.map(({ name }) => quoted(name)),
    ...edges.map(({ from, to, verb, implied }) => {
      const attributes = verb ? ` [label=${quoted(verb)}]` : implied ? " [style=dashed]" : "";
      return `${quoted(nodes[from].name)} -> ${quoted(nodes[to].name)}${attributes}`;
    }),
  ];
  return `digraph mach {\n${lines.map((line) => `  ${line};\n`).join("")}}\n`;
}

export function toMermaid({ nodes, edges }: Graph): string {
  const quoted = (text: string): string =>
    `"${oneLine(text).replace(/["#&<>`\\%$]/g, (char) => `#${char.charCodeAt(0)};`)}"`;
  const lines = [
    ...nodes.map(({ name }, index) => `n${index}[${quoted(name)}]`),
    ...edges.map(
      ({ from, to, verb, implied }) => `n${from} ${implied ? "-.->" : "-->"}${verb ? `|${quoted(verb)}|` : ""} n${to}`,
    ),
  ];
  return `flowchart LR\n${lines.map((line) => `  ${line}\n`).join("")}`;
}
