// Commands are started by long-lived shells, and must not be able to tell.
import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { eventually, lines, project, until } from "./support/project.ts";

const inOrder = (commands) =>
  project(`{t (do ${commands.map((command) => `#$ [${JSON.stringify(command)}]`).join(" ")})}`);

describe.each(["-j1", "-j2"])("with %s", (jobs) => {
  const run = async (app, options = {}) => {
    const { status, out, err } = await app.mach("-s", jobs, "t", options);
    return { status, out: out.replaceAll("[t] ", ""), err: err.replaceAll("[t] ", "") };
  };

  test("nothing that a command sets reaches the next", async () => {
    const app = inOrder([
      "cd /",
      "export A=1",
      "B=2",
      "umask 077",
      "set -e",
      "f() { :; }",
      "trap 'echo bye' EXIT",
      "exec >/dev/null",
      "exit 0",
      'false; echo "$(basename $PWD) $A $B $(umask) $(command -v f)"',
    ]);
    expect(await run(app)).toMatchObject({
      status: 0,
      out: lines("bye", `project   ${spawnSync("sh", ["-c", "umask"]).stdout.toString().trim()} `),
    });
  });

  test.each([
    "exit 7",
    "ls /no/such/file",
    "no-such-program x",
    "echo 'open",
    "if",
    "kill -TERM $$",
    "echo $0 $#",
    "echo a # it's",
    "cat <<END\nhere",
  ])("`%s` ends as in a shell of its own", async (command) => {
    const own = spawnSync("/bin/sh", ["-c", command], { encoding: "utf8" });
    const { status, out, err } = await run(inOrder(["true", command]));
    expect([status, out.trim()]).toEqual([own.status ?? 143, own.stdout.trim()]);
    expect(err).toContain(own.stderr);
  });

  test("each command has its own process number, and only three descriptors", async () => {
    const [first, second, open] = (
      await run(inOrder(["echo $$", "echo $$", "for n in 3 4 5; do (: >&$n) 2>/dev/null && echo $n; done; echo none"]))
    ).out.split("\n");
    expect(first).not.toBe(second);
    expect(open).toBe("none");
  });

  test("input is Mach's own in a serial run and empty in a parallel one", async () => {
    expect((await run(inOrder(["cat", "echo next"]), { input: "typed\n" })).out).toBe(
      jobs === "-j1" ? lines("typed", "next") : lines("next"),
    );
  });

  test("/dev/stdout and /dev/stderr can be opened", async () => {
    const app = inOrder(["echo out > /dev/stdout; echo err > /dev/stderr"]);
    const { done } = app.spawn("sh", [
      "-c",
      `"$0" "$1" -s ${jobs} t 2>&1 | cat`,
      process.execPath,
      `${import.meta.dirname}/../bin/mach`,
    ]);
    expect((await done).out.replaceAll("[t] ", "")).toBe(lines("out", "err"));
  });

  test("a background child holds nothing up, and its output stays out of later values", async () => {
    const app = project(`{t {value #$ ["touch go; ${until("said")}; echo value"]
                             update! (do #$ ["(${until("go")}; echo late; touch said) &"] (println (str "<" value ">")))}}`);
    expect((await run(app)).out.split("\n").sort()).toEqual(["", "<value>", "late"]);
  });

  test("a program that an earlier command installed is found", async () => {
    const app = inOrder([
      "uname -s",
      "mkdir -p node_modules/.bin; printf '#!/bin/sh\\necho mine' > node_modules/.bin/uname; chmod +x node_modules/.bin/uname",
      "uname -s",
    ]);
    expect((await run(app)).out).toMatch(/\nmine\n$/);
  });

  test("a command can trap the signal that stops Mach", async () => {
    const app = inOrder(["trap 'echo trapped > log; exit' TERM; touch ready; sleep 60 & wait"]);
    const { child, done } = app.start(jobs, "t");
    await eventually(() => app.has("ready")).toBe(true);
    child.kill("SIGTERM");
    expect([(await done).status, app.takeLog()]).toEqual([143, ["trapped"]]);
  });
});
