// What `bin/mach` runs: the bundle of the command line, through V8's code cache.
import fs from "node:fs";
import { runCached } from "../files/code-cache.ts";

const file = `${__dirname}/cli.js`;
const bundle = runCached(file, `(function(require,__dirname){${fs.readFileSync(file, "utf8")}\n})`);
(bundle as (load: NodeJS.Require, directory: string) => void)(require, __dirname);
