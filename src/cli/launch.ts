// What `bin/mach` runs. It loads each part of the command when that is first needed, through V8's code cache.
import { runCached } from "../files/code-cache.ts";

type Modules = Record<string, () => unknown>;
/** What `esbuild.parts.mjs` writes. */
type Part = (load: NodeJS.Require, directory: string, own: Modules, others: typeof importFromPart) => void;

const modules: Modules = {};

function importFromPart(part: string, module: string): unknown {
  if (!(module in modules))
    (runCached(`${__dirname}/cli-${part}.js`) as Part)(require, __dirname, modules, importFromPart);
  return modules[module]();
}

importFromPart("start", "src/cli/main.ts");
