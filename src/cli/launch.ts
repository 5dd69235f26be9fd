// What `bin/mach` runs: the bundle of the command line, through V8's code cache.
import fs from "node:fs";
import { runCached } from "../files/code-cache.ts";

// The bundle is ASCII, and Latin-1 is the quickest to decode.
const file = `${__dirname}/cli.js`;
const bundle = runCached(file, fs.readFileSync(file, "latin1"));
(bundle as (load: NodeJS.Require, directory: string) => void)(require, __dirname);
