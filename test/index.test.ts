// A large run with nothing to do is answered from the list of what the last one read. Any change must get past that.
import fs from "node:fs";
import { expect, test } from "vitest";
import { project, tick } from "./support/project.ts";

const MACHFILE = `{mach/import [[ext {}]] mach/constant {tag "a"}
                   many {sources ["many" "maybe/**/*.{a,b}" "{x,y}.txt"] product "out" mode (mach.core/env "MODE") note (slurp "note")
                         produce (str #ref [mach/constant tag] mode note #ref [e word] (mach.core/env "READ"))}
                   main {depends [many] novelty (mach.core/file-exists? "flag") update! nil}
                   other (println "other")}`;

test("every kind of change is noticed", async () => {
  const files = Object.fromEntries(Array.from({ length: 1000 }, (_, n) => [`many/${n % 10}/${n}`, ""]));
  const app = project(MACHFILE, { ...files, note: "", "../ext.mach.edn": '{e {word "far"}}', "maybe/deep/c.txt": "" });
  app.env.MACH_EVAL = undefined;
  const changes = {
    edit: () => app.write({ "many/7/7": "new" }),
    addition: () => app.write({ "many/7/new": "" }),
    removal: () => app.remove("many/3/3"),
    "a match of a glob": () => app.write({ "maybe/deep/c.a": "" }),
    "a match of alternatives": () => app.write({ "y.txt": "" }),
    product: () => app.write({ out: "meddled" }),
    "a file that a variable read": () => app.write({ note: "new" }),
    "a variable's environment": () => (app.env.MODE = "x"),
    "an action's environment": () => (app.env.READ = "x"),
    Machfile: () => app.write({ "Machfile.edn": MACHFILE.replace('"a"', '"b"') }),
    "a nearer extension": () => app.write({ "ext.mach.edn": '{e {word "near"}}' }),
    state: () => app.remove(".mach/journal-v1"),
    novelty: () => app.write({ flag: "" }),
  };
  await app.ok();
  for (const [name, change] of Object.entries(changes)) {
    fs.rmSync(app.path(".mach/index-v1"), { force: true });
    await tick();
    await app.fresh();
    const written = fs.statSync(app.path(".mach/index-v1")).ino;
    await app.fresh();
    expect(fs.statSync(app.path(".mach/index-v1")).ino).toBe(written);
    if (name === "edit")
      expect([await app.ok("other"), (await app.mach("-q", "tag=z")).status]).toEqual(["other\n", 1]);
    change();
    expect(await app.ok(), name).toBe("");
  }
});
