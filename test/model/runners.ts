// Two ways to get a build: a run of its own, and a round of a watcher. Both give `{ fails, err }`.
import { execFileSync } from "node:child_process";
import { eventually } from "../support/project.ts";

export class Direct {
  constructor(private readonly user) {}

  async build(args, env) {
    this.user.diary.push(`mach ${args.join(" ")}`);
    const { status, err } = await this.user.app.mach(...args, { env });
    return { fails: status !== 0, err };
  }

  async close() {}
}

/** The watcher is paused between builds, so that it meets the changes as one burst even on a slow machine. */
export class Watching {
  private watcher;
  /** The child of `mach --watch`, which does the watching and building. */
  private paused;
  private command;
  private env;
  private files;
  private time;

  constructor(private readonly user) {}

  /** The model must not have built yet. */
  async build(args, env) {
    const { user } = this;
    const command = `mach --watch ${args.join(" ")}`;
    if (command !== this.command || user.model.env !== this.env) await this.close();
    this.env = user.model.env;
    const from = this.watcher?.seen.err.length ?? 0;
    if (this.watcher) {
      // Some changes, such as to a product, start no build. All the others must do so by themselves.
      if (!this.mustNotice())
        user.write("Machfile.edn", `${user.model.text("Machfile.edn")};\n`, { note: "add a comment to the Machfile" });
      user.diary.push("the watcher builds");
      process.kill(this.paused, "SIGCONT");
      this.paused = undefined;
    } else {
      user.diary.push((this.command = command));
      this.watcher = user.app.start("--watch", ...args, { env });
    }
    const err = () => this.watcher.seen.err.slice(from);
    await eventually(err).toMatch(/watching for changes\n$/);
    this.paused = Number(execFileSync("pgrep", ["-P", String(this.watcher.child.pid)], { encoding: "utf8" }));
    process.kill(this.paused, "SIGSTOP");
    return { fails: err().endsWith("the build failed; watching for changes\n"), err: err() };
  }

  /** Takes the model as the last build left it. */
  settle() {
    this.files = new Map(this.user.model.files);
    this.time = this.user.model.clock;
  }

  async close() {
    // Woken, it might build the waiting changes before it hears of its end.
    if (this.paused) process.kill(this.paused, "SIGKILL");
    else this.watcher?.child.kill("SIGTERM");
    await this.watcher?.done;
    this.watcher = this.paused = this.command = undefined;
  }

  private mustNotice() {
    const { model } = this.user;
    return [...this.files.keys(), ...model.files.keys()].some(
      (path) => this.files.get(path)?.text !== model.text(path) && model.isWatched(path, this.time),
    );
  }
}
