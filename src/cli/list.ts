// `mach --list`, and `mach` where there is no default target.
import { isTerminal } from "../files/terminal.ts";
import type { Machfile } from "../machfile/machfile.ts";
import { summarize } from "../machfile/summary.ts";
import { formatList, formatListAs } from "../report/list.ts";
import { Log } from "../report/log.ts";
import { styleFor } from "../report/style.ts";
import { loadMachfile } from "./load.ts";
import { enterProject } from "./project.ts";
import type { Request } from "./request.ts";
import { print, write } from "./screen.ts";

export async function list(request: Request): Promise<number> {
  const machfile = await loadMachfile(request, enterProject(request), new Log(write));
  const format = request.value("format") as "json" | "edn" | undefined;
  if (format === undefined) return showList(machfile);
  print(await formatListAs(format, summarize(machfile)));
  return 0;
}

export function showList(machfile: Machfile): number {
  const targets = summarize(machfile);
  const style = styleFor(1);
  print(formatList(targets, style, isTerminal(1) ? process.stdout.columns || undefined : undefined));
  if (isTerminal(1) && targets.length > 0) print(`\n${style.dim("Run one with mach TARGET. See also mach --help.")}\n`);
  return 0;
}
