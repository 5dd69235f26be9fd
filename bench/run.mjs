// Measures Mach against its peers: `node bench/run.mjs [WORD…]` runs the rows whose names hold any of the words.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { ROWS } from "./rows.mjs";
import { versions } from "./tools.mjs";

const words = process.argv.slice(2);
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "mach-bench-"));
process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));

console.log(`${os.availableParallelism()} × ${os.cpus()[0].model}, ${os.type()} ${os.release()}; ${versions()}\n`);
console.log("| Work | Tool | Median | Peak memory | Mach takes |\n| --- | --- | ---: | ---: | ---: |");
for (const [work, measure] of Object.entries(ROWS)) {
  if (words.length > 0 && !words.some((word) => work.includes(word))) continue;
  const results = await measure(scratch);
  for (const [index, { name, ms, megabytes }] of results.entries()) {
    const ratio = index === 0 ? "" : `${(results[0].ms / ms).toFixed(2)} ×`;
    console.log(
      `| ${index === 0 ? work : ""} | ${name} | ${ms.toFixed(0)} ms | ${megabytes.toFixed(0)} MB | ${ratio} |`,
    );
  }
}
