// `mach [TARGET…]`
import fs from "node:fs";
import { Build, goalsOrDefault } from "../engine/build.ts";
import type { BuildEvent } from "../job/events.ts";
import { Rest } from "../store/rest.ts";
import { Display } from "./display.ts";
import { enterProject, loadMachfile, type Location } from "./project.ts";
import type { Request } from "./request.ts";
import { AFTER_SIGPIPE } from "./screen.ts";
import { Supervisor } from "./supervisor.ts";

/** With one of these, a run has more to do or to say than that there is nothing to do. */
const RESTLESS_FLAGS = ["why", "dry-run", "question", "always-make", "trace", "watched", "refresh"];

export async function build(request: Request): Promise<number | undefined> {
  const display = await Display.open(request, process.cwd());
  const location = enterProject(request);
  const rest = restFor(request, location);
  if (rest?.holds()) {
    display.listener({ type: "build-finished", result: { status: 0, acted: false } });
    return 0;
  }

  const watcher = request.has("watched") ? new (await import("./watch-reporter.ts")).WatchReporter() : undefined;
  const supervisor = new Supervisor(display.log, () => display.stopProgress());
  const status = await supervisor.supervise(async () => {
    const machfile = await loadMachfile(request, location, display.log, { onRead: watcher?.read });
    const goals = goalsOrDefault(request.goals, machfile);
    if (goals.length === 0) return (await import("./list.ts")).showList(machfile);

    const work = new Build(machfile, {
      jobs: request.jobs,
      keepGoing: request.has("keep-going"),
      dryRun: request.has("dry-run"),
      question: request.has("question"),
      force: request.has("always-make") && request.value("watched") !== "again",
      noCache: request.has("no-cache"),
      offline: request.has("offline"),
      executor: request.value("executor"),
      explains: request.has("why"),
      invokedIn: location.invokedIn,
      sharesTerminal: true,
      observer: watcher,
      listener: (event) => {
        if (isClosedPipe(event, work.run.jobs)) return void supervisor.end("SIGTERM", AFTER_SIGPIPE);
        display.listener(event);
        watcher?.listener(event);
      },
      ...supervisor.hooks,
    });
    supervisor.run = work.run;
    await work.plan(goals);
    return (await work.execute()).status;
  });

  watcher?.flush();
  rest?.conclude(status === 0 && !display.spoke && supervisor.run?.acted === false);
  display.close();
  return status === 0 && supervisor.run?.language.isLoaded ? undefined : status;
}

function restFor({ has, all, goals, values, args }: Request, location: Location): Rest | undefined {
  return RESTLESS_FLAGS.some(has)
    ? undefined
    : new Rest([location, goals, values, args, all("constant"), all("executor")]);
}

/** In a serial run it is the command that finds the reader gone. */
function isClosedPipe(event: BuildEvent, jobs: number): boolean {
  if (event.type !== "job-failed" || event.fault.status !== AFTER_SIGPIPE || jobs > 1) return false;
  const output = fs.fstatSync(1);
  return output.isFIFO() || output.isSocket();
}
