// What `shell/witness.ts` becomes when Mach has died: it ends what that run started, as Mach would have.
import fs from "node:fs";
import { Ending } from "../shell/end.ts";
import { hasNote } from "../shell/witness.ts";

const [run, graceMs, scratch, notes] = process.argv.slice(2);
if (hasNote(notes, "SIGINT")) new Ending({ run }).waitBlocking();
new Ending({ run }).signal("SIGTERM", Number(graceMs), hasNote(notes, "SIGTERM")).waitBlocking();
fs.rmSync(scratch, { recursive: true, force: true });
