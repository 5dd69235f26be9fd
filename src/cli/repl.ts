// `mach -e EXPR` and `mach --repl`
import { asFault, Fault } from "../edn/fault.ts";
import type { Form } from "../edn/form.ts";
import { readAll } from "../edn/reader.ts";
import { Build } from "../engine/build.ts";
import { startEvaluator } from "../engine/evaluator.ts";
import { show } from "../eval/show.ts";
import { textOf, type Value } from "../eval/value.ts";
import { isTerminal } from "../files/terminal.ts";
import { TAGS } from "../machfile/document.ts";
import { Log } from "../report/log.ts";
import { loadMachfile } from "./load.ts";
import { enterProject, openIndex } from "./project.ts";
import type { Request } from "./request.ts";
import { print, write } from "./screen.ts";
import { Supervisor } from "./supervisor.ts";

type Evaluate = (form: Form) => Promise<Value>;

export function repl(request: Request): Promise<number> {
  const log = new Log(write, { silent: request.has("silent") });
  const supervisor = new Supervisor(log);
  return supervisor.supervise(async () => {
    const project = enterProject(request);
    const machfile = await loadMachfile(request, project, log);
    // Piped input is the REPL's own, and not for its commands to read.
    const sharesTerminal = request.mode === "eval" || isTerminal(0);
    const build = (supervisor.build = new Build(machfile, openIndex(request, project), {
      jobs: 1,
      sharesTerminal,
      listener: log.listener,
      ...supervisor.hooks,
    }));
    const evaluate = await startEvaluator(build);
    if (request.mode === "repl") await converse(evaluate, log);
    for (const text of request.all("eval")) {
      let value: Value = null;
      for (const form of readAll({ name: "-e", text }, TAGS)) value = await evaluate(form);
      // Text is printed bare, for `$(mach -e version)`.
      if (value !== null) print(`${log.mask(textOf(value) ?? show(value))}\n`);
    }
    build.close();
    return 0;
  });
}

async function converse(evaluate: Evaluate, log: Log): Promise<void> {
  const terminal = isTerminal(0) && isTerminal(1);
  const lines = process
    .getBuiltinModule("node:readline")
    .createInterface({ input: process.stdin, output: terminal ? process.stdout : undefined, terminal });
  let text = "";
  const prompt = (): void => {
    if (!terminal) return;
    process.stdin.setRawMode(true);
    lines.setPrompt(text === "" ? "mach=> " : "  ...> ");
    lines.prompt();
  };
  lines.on("SIGINT", () => {
    text = "";
    lines.write(null, { ctrl: true, name: "e" });
    lines.write(null, { ctrl: true, name: "u" });
    prompt();
  });
  if (terminal) log.say("Props and #ref work here as in the Machfile. Ctrl-D leaves.");
  prompt();

  for await (const line of lines) {
    text += `${line}\n`;
    try {
      const forms = readIfComplete(text);
      if (forms) text = "";
      // A command may want the terminal.
      if (terminal) lines.pause();
      if (terminal) process.stdin.setRawMode(false);
      for (const form of forms ?? []) print(`${log.mask(show(await evaluate(form)))}\n`);
    } catch (error) {
      text = "";
      log.fault(asFault(error));
    }
    prompt();
  }
  if (terminal) print("\n");
  else readAll({ name: "repl", text }, TAGS);
}

function readIfComplete(text: string): Form[] | undefined {
  try {
    return readAll({ name: "repl", text }, TAGS);
  } catch (error) {
    if (error instanceof Fault && error.message.endsWith("is never closed")) return undefined;
    throw error;
  }
}
