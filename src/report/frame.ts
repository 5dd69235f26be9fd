// A fault as text: where, the cause, the source line with a caret, and what to do.
import type { Fault } from "../edn/fault.ts";
import { type Place, placeName, positionOf } from "../edn/source.ts";
import { printable, type Style, widthOf } from "./style.ts";

const CONTEXT_BEFORE = 70;
const WIDEST_LINE = 110;

export interface Framing {
  readonly style: Style;
  readonly severity?: "error" | "warning";
  /** The job that failed. */
  readonly job?: string;
  readonly mask?: (text: string) => string;
}

export function formatFault(fault: Fault, { style, severity = "error", job, mask = String }: Framing): string {
  const colour = severity === "error" ? style.red : style.yellow;
  const block = (
    place: Place | undefined,
    label: string,
    message: string,
    paint: (text: string) => string,
  ): string[] => [
    `${style.bold(`${place ? printable(placeName(place)) : "mach"}:`)} ${paint(`${label}:`)} ${printable(mask(message))}`,
    ...(place ? excerpt(place, style, paint, mask) : []),
  ];
  const lines = [
    ...block(fault.place, severity, job === undefined ? fault.message : `${job} failed: ${fault.message}`, colour),
    ...fault.notes.flatMap(({ place, message }) => block(place, "note", message, style.cyan)),
    ...(fault.hint === undefined ? [] : [printable(mask(fault.hint))]),
  ];
  if (process.env.MACH_DEBUG === "1")
    lines.push(mask(String((fault.cause instanceof Error ? fault.cause : fault).stack)));
  return `${lines.join("\n")}\n`;
}

function excerpt(
  place: Place,
  style: Style,
  paint: (text: string) => string,
  mask: (text: string) => string,
): string[] {
  const { line, lineText, offset } = positionOf(place);
  const shown = (text: string): string => printable(mask(text)).replaceAll("\t", "  ");
  const whole = shown(lineText);
  const column = shown(lineText.slice(0, offset)).length;
  const from = whole.length > WIDEST_LINE ? Math.max(0, column - CONTEXT_BEFORE) : 0;
  const before = (from > 0 ? "…" : "") + whole.slice(from, column);
  const after = whole.slice(column, from + WIDEST_LINE);
  const marked = shown(lineText.slice(offset, offset + Math.min(place.end - place.start, WIDEST_LINE))).slice(
    0,
    after.length,
  );
  const gutter = String(line).padStart(3);
  return [
    `${style.dim(`${gutter} |`)} ${before}${after}${whole.length > from + WIDEST_LINE ? "…" : ""}`.trimEnd(),
    `${style.dim(`${" ".repeat(gutter.length)} |`)} ${" ".repeat(widthOf(before))}${paint("^".repeat(Math.max(1, widthOf(marked))))}`,
  ];
}
