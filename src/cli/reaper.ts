// Run by the watchdog of `shell/blocking.ts` when Mach has died while it blocked: ends what that run started.
import fs from "node:fs";
import { endProcessesBlocking } from "../shell/end.ts";

const [run, scratch] = process.argv.slice(2);
endProcessesBlocking({ run });
fs.rmSync(scratch, { recursive: true, force: true });
