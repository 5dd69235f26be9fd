// The graph as a finished picture, laid out by dagre.
import dagre from "@dagrejs/dagre";
import { Fault } from "../edn/fault.ts";
import type { Graph } from "../graph/graph.ts";
import { fitTo, oneLine, widthOf } from "./style.ts";

const MOST_NODES = 500;
const MOST_EDGES = 1500;
/** A monospace font, because its width can be known without measuring. */
const [NAME_SIZE, DETAIL_SIZE, GLYPH_WIDTH] = [14, 11, 0.61];
const [INK, FAINT, FILL] = ["#1f2933", "#616e7c", "#e6f0fa"];

interface Point {
  readonly x: number;
  readonly y: number;
}

export function toSvg({ nodes, edges }: Graph): string {
  if (nodes.length > MOST_NODES || edges.length > MOST_EDGES) {
    throw new Fault(`the graph is larger than the limit for SVG of ${MOST_NODES} targets and ${MOST_EDGES} arrows`, {
      hint: "Name a target, or use --format dot.",
    });
  }
  const layout = new dagre.graphlib.Graph({ multigraph: true });
  layout.setGraph({ rankdir: "LR", nodesep: 24, edgesep: 24, ranksep: 64, marginx: 16, marginy: 16 });
  const boxes = nodes.map(({ name, detail, hasAction }, index) => {
    const texts = { name: oneLine(name), detail: fitTo(oneLine(detail), 40) };
    const width = Math.max(widthOf(texts.name) * NAME_SIZE, widthOf(texts.detail) * DETAIL_SIZE) * GLYPH_WIDTH + 24;
    const box = { ...texts, hasAction, width, height: detail ? 48 : 34, x: 0, y: 0 };
    layout.setNode(String(index), box);
    return box;
  });
  const arrows = edges.map(({ from, to, verb = "", implied }, index) => {
    const arrow = {
      verb,
      implied,
      width: widthOf(verb) * DETAIL_SIZE * GLYPH_WIDTH,
      height: verb ? 14 : 0,
      labelpos: "c",
      points: [] as Point[],
      x: 0,
      y: 0,
    };
    layout.setEdge(String(from), String(to), arrow, String(index));
    return arrow;
  });
  dagre.layout(layout);

  const [width, height] = [layout.graph().width, layout.graph().height].map((size) =>
    Math.ceil(Number.isFinite(size) ? (size as number) : 32),
  );
  const elements = [
    `<defs><marker id="head" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 0L10 5L0 10z" fill="${FAINT}"/></marker></defs>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...arrows.flatMap((arrow) => [
      `<path d="${curve(arrow.points)}" fill="none" stroke="${FAINT}" stroke-width="1.2"${arrow.implied ? ' stroke-dasharray="5 3"' : ""} marker-end="url(#head)"/>`,
      ...(arrow.verb
        ? [rectangle(arrow, 'fill="#fff"'), text(oneLine(arrow.verb), arrow.x, arrow.y + 4, DETAIL_SIZE, FAINT)]
        : []),
    ]),
    ...boxes.flatMap((box) => [
      rectangle(box, `rx="6" fill="${box.hasAction ? FILL : "#fff"}" stroke="${FAINT}"`),
      text(box.name, box.x, box.y + (box.detail ? -3 : 5), NAME_SIZE, INK),
      ...(box.detail ? [text(box.detail, box.x, box.y + 14, DETAIL_SIZE, FAINT)] : []),
    ]),
  ];
  const frame = `width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame} font-family="monospace" text-anchor="middle">\n${elements.join("\n")}\n</svg>\n`;
}

const round = (value: number): number => Math.round(value * 10) / 10;

function rectangle({ x, y, width, height }: Point & { width: number; height: number }, attributes: string): string {
  return `<rect x="${round(x - width / 2)}" y="${round(y - height / 2)}" width="${round(width)}" height="${height}" ${attributes}/>`;
}

function text(content: string, x: number, y: number, size: number, colour: string): string {
  const escaped = content.replace(/[&<>]/g, (char) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[char] ?? char);
  return `<text x="${round(x)}" y="${round(y)}" font-size="${size}" fill="${colour}">${escaped}</text>`;
}

/** Rounds each corner of a line of points. */
function curve(points: readonly Point[]): string {
  const at = ({ x, y }: Point): string => `${round(x)} ${round(y)}`;
  const between = (a: Point, b: Point): Point => ({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });
  const corners = points
    .slice(1, -1)
    .map(
      (point, index) => `L${at(between(points[index], point))}Q${at(point)} ${at(between(point, points[index + 2]))}`,
    );
  return `M${at(points[0])}${corners.join("")}L${at(points[points.length - 1])}`;
}
