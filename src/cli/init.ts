// `mach --init`
import fs from "node:fs";
import { decode } from "../edn/decode.ts";
import { codeOf, Fault, messageOf } from "../edn/fault.ts";
import { printString } from "../edn/print.ts";
import { MACHFILE_NAME } from "../machfile/machfile.ts";
import { changeDirectory } from "./project.ts";
import type { Request } from "./request.ts";
import { write } from "./screen.ts";

const INTRODUCTION = `;; A Machfile is one map: the name of a target, then the target.
;; \`mach\` lists the targets, and \`mach NAME\` runs one. #$ [...] is a shell command.
`;

const STARTER = `{hello {description "Say hello"
        update! (println "Hello from Mach")}

 ;; With sources, a target runs only when they, its product or its recipe have changed.
 count {description "Count the lines of this file"
        sources SELF
        product "build/lines.txt"
        update! #$ ["wc -l" sources ">" product]}}
`;

const ABOUT_SCRIPTS = `;; These come from package.json. Give one \`sources\` and a \`product\`, and it runs only when they change.
`;

export function init(request: Request): number {
  changeDirectory(request);
  const file = request.value("file") ?? MACHFILE_NAME;
  const exists = new Fault(`${file} already exists, and was left as it is`);
  if (fs.existsSync(file)) throw exists;
  const targets = targetsFrom(readScripts());
  const body =
    targets.length > 0
      ? `${ABOUT_SCRIPTS}{${targets.join("\n\n ")}}\n`
      : STARTER.replace("SELF", () => printString(file));
  try {
    fs.writeFileSync(file, INTRODUCTION + body, { flag: "wx" });
  } catch (error) {
    throw codeOf(error) === "EEXIST" ? exists : error;
  }
  write(
    "stderr",
    `Wrote ${file}${targets.length > 0 ? " from the scripts of package.json" : ""}. Type mach to see its targets.\n`,
  );
  return 0;
}

function readScripts(): Map<string, string> {
  if (!fs.existsSync("package.json")) return new Map();
  try {
    const scripts = Object.entries<unknown>(
      JSON.parse(decode("package.json", fs.readFileSync("package.json")).text).scripts ?? {},
    );
    // A script that calls mach would call itself.
    return new Map(
      scripts.filter(
        (entry): entry is [string, string] =>
          typeof entry[1] === "string" && !/^\s*(?:npx )?mach(?:\s|$)/.test(entry[1]),
      ),
    );
  } catch (error) {
    throw new Fault(`cannot read package.json: ${messageOf(error)}`);
  }
}

/** `prebuild` becomes a dependency of `build`, and `postbuild` its last command. */
function targetsFrom(scripts: ReadonlyMap<string, string>): string[] {
  const keyFor = (name: string): string =>
    /^[a-z_][\w:.-]*$/i.test(name) && !/^(?:nil|true|false)$/.test(name) ? name : printString(name);
  const isHook = (name: string, kind: string): boolean => name.startsWith(kind) && scripts.has(name.slice(kind.length));
  const wanted = [...scripts].filter(([name]) => !isHook(name, "post"));
  return wanted.map(([name, script]) => {
    const [pre, post] = [scripts.get(`pre${name}`), scripts.get(`post${name}`)];
    // Only npm can give a script its $npm_… variables, and it runs the hooks itself.
    const needsNpm = /\$\{?npm_/.test(`${script} ${post}`);
    const command = needsNpm
      ? `#$ ["npm run" (mach.core/quote ${printString(name)}) "--" args]`
      : `#$ [${printString(script)}${isHook(name, "pre") ? "" : " args"}]`;
    const lines = [
      `description ${printString(script)}`,
      ...(pre !== undefined && !needsNpm ? [`depends [${keyFor(`pre${name}`)}]`] : []),
      `update! ${post !== undefined && !needsNpm ? `(do ${command} #$ [${printString(post)}])` : command}`,
    ];
    return `${keyFor(name)} {${lines.join(`\n${" ".repeat(keyFor(name).length + 3)}`)}}`;
  });
}
