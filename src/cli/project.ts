// Finds the Machfile, makes its directory the working one, and loads it.
import fs from "node:fs";
import path from "node:path";
import { causeOf, Fault } from "../edn/fault.ts";
import { ancestorsOf } from "../files/paths.ts";
import { Root } from "../files/root.ts";
import { readDirectory } from "../files/walk.ts";
import type { Reporter } from "../machfile/document.ts";
import { type LoadOptions, Machfile, MACHFILE_NAME } from "../machfile/machfile.ts";
import type { Log } from "../report/log.ts";
import type { Request } from "./request.ts";

export interface Location {
  readonly file: string;
  /** Where the user stood, relative to the project. */
  readonly invokedIn: string;
}

export function changeDirectory(request: Request): void {
  for (const directory of request.all("directory")) {
    try {
      process.chdir(directory);
    } catch (error) {
      throw new Fault(`cannot change to ${directory}: ${causeOf(error)}`);
    }
  }
}

export function enterProject(request: Request): Location {
  changeDirectory(request);
  const file = request.value("file");
  if (file !== undefined || fs.existsSync(MACHFILE_NAME)) return { file: file ?? MACHFILE_NAME, invokedIn: "" };
  const start = process.cwd();
  const project = ancestorsOf(start).find((directory) => fs.existsSync(path.join(directory, MACHFILE_NAME)));
  if (project === undefined) {
    const misnamed = readDirectory(".").find(({ name }) => /^machfile(?:\.edn)?(?:\.txt)?$/i.test(name));
    throw new Fault(`there is no ${MACHFILE_NAME} in this directory or above it`, {
      hint: misnamed ? `Rename ${misnamed.name} to ${MACHFILE_NAME}.` : "mach --init writes one to start from.",
    });
  }
  process.chdir(project);
  return { file: MACHFILE_NAME, invokedIn: path.relative(project, start) };
}

export function loadMachfile(
  request: Request,
  { file }: Location,
  log: Log,
  more: Partial<LoadOptions> = {},
): Promise<Machfile> {
  const reporter: Reporter = {
    fault: (fault) => {
      throw fault;
    },
    warn: (fault) => log.listener({ type: "warning", fault }),
  };
  const network = {
    offline: request.has("offline"),
    refresh: request.has("refresh") && request.value("watched") !== "again",
    notify: (message: string) => log.listener({ type: "notice", message }),
  };
  return Machfile.load({
    project: new Root(process.cwd()),
    file,
    network,
    reporter,
    constants: request.all("constant"),
    values: request.values,
    args: request.args,
    ...more,
  });
}
