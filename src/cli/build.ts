// `mach [TARGET…]`
import fs from "node:fs";
import path from "node:path";
import { Build, defaultGoal } from "../build/build.ts";
import type { BuildEvent, Listener } from "../build/events.ts";
import { FAILED, Fault, messageOf } from "../edn/fault.ts";
import { writeAtomically } from "../files/atomic.ts";
import { isTerminal } from "../files/terminal.ts";
import { Log, NOTHING_TO_DO, type Write } from "../report/log.ts";
import { Rest } from "../store/rest.ts";
import { enterProject, loadMachfile } from "./project.ts";
import type { Request } from "./request.ts";
import { AFTER_SIGPIPE, write } from "./screen.ts";
import { Supervisor } from "./supervisor.ts";

export async function build(request: Request): Promise<number | undefined> {
  const [silent, why, dryRun, question] = ["silent", "why", "dry-run", "question"].map(request.has);
  const traceFile = request.has("trace")
    ? path.resolve(...request.all("directory"), request.value("trace") as string)
    : undefined;
  const location = enterProject(request);
  const rest = ["why", "dry-run", "question", "always-make", "trace", "watched", "refresh"].some(request.has)
    ? undefined
    : new Rest([
        location,
        request.goals,
        request.values,
        request.args,
        request.all("constant"),
        request.all("executor"),
      ]);
  if (rest?.holds()) {
    new Log(write, { silent }).listener({ type: "build-finished", result: { status: 0, acted: false } });
    return 0;
  }

  const showsProgress =
    !silent && !dryRun && !question && !process.env.CI && process.env.TERM !== "dumb" && isTerminal(2);
  const live = showsProgress ? new (await import("../report/live.ts")).Live(write) : undefined;
  const trace = traceFile === undefined ? undefined : new (await import("../report/trace.ts")).Trace();
  const reporter = request.has("watched") ? new (await import("./watch-reporter.ts")).WatchReporter() : undefined;
  let spoke = false;
  const speak: Write = (stream, data) => {
    spoke ||= data !== NOTHING_TO_DO;
    (live?.write ?? write)(stream, data);
  };
  const log = new Log(speak, { silent, why, dryRun, question, counts: showsProgress });
  const listeners = [log, live, trace, reporter].flatMap((each): Listener[] => (each ? [each.listener] : []));
  const supervisor = new Supervisor(log, () => live?.stop());

  const status = await supervisor.supervise(async () => {
    const machfile = await loadMachfile(request, location, log, { onRead: reporter?.read });
    const goals = request.goals.length > 0 ? request.goals : [defaultGoal(machfile) ?? []].flat();
    if (goals.length === 0) return (await import("./list.ts")).showList(machfile);

    const job = new Build(machfile, {
      jobs: request.jobs,
      keepGoing: request.has("keep-going"),
      dryRun,
      question,
      force: request.has("always-make") && request.value("watched") !== "again",
      noCache: request.has("no-cache"),
      offline: request.has("offline"),
      executor: request.value("executor"),
      invokedIn: location.invokedIn,
      sharesTerminal: true,
      explains: why,
      observer: reporter,
      listener: (event) => {
        if (isClosedPipe(event, job.run.jobs)) void supervisor.end("SIGTERM", AFTER_SIGPIPE);
        else for (const listener of listeners) listener(event);
      },
      ...supervisor.hooks,
    });
    supervisor.run = job.run;
    await job.plan(goals);
    return (await job.execute()).status;
  });

  live?.stop();
  reporter?.flush();
  rest?.conclude(status === 0 && !spoke && supervisor.run?.acted === false);
  if (trace) writeTrace(traceFile as string, trace.toJson());
  return status === 0 && supervisor.run?.language.isLoaded ? undefined : status;
}

/** In a serial run it is the command that finds the reader gone. */
function isClosedPipe(event: BuildEvent, jobs: number): boolean {
  if (event.type !== "job-failed" || event.fault.status !== AFTER_SIGPIPE || jobs > 1) return false;
  const output = fs.fstatSync(1);
  return output.isFIFO() || output.isSocket();
}

function writeTrace(file: string, json: string): void {
  try {
    if (file.startsWith("/dev/")) fs.writeFileSync(file, json);
    else writeAtomically(file, json);
  } catch (error) {
    throw new Fault(`cannot write the trace ${file}: ${messageOf(error).replace(/^.*: /, "")}`, { status: FAILED });
  }
}
