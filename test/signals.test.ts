import { expect, test } from "vitest";
import { eventually, isRunning, project } from "./support/project.ts";

const SLEEPER = `#$ ["sh -c 'echo $$ > pid; exec sleep 60'; echo survived >> log"]`;

async function stopped(machfile, signal, ...args) {
  const app = project(machfile);
  const { child, done } = app.start(...args, "t");
  await eventually(() => app.has("pid") && app.read("pid")).toMatch(/\n/);
  child.kill(signal);
  const result = await done;
  await eventually(() => isRunning(app.read("pid"))).toBe(false);
  expect(app.takeLog()).toEqual([]);
  return { app, ...result };
}

test.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
  ["SIGHUP", 129],
])("%s ends grandchildren too", async (signal, status) => {
  expect(await stopped(`{t ${SLEEPER}}`, signal, "-s")).toMatchObject({
    status,
    err: expect.stringContaining(`mach: stopped by ${signal} while running t\n`),
  });
});

test("a signal ends a command that ClojureScript is blocked on", async () => {
  expect((await stopped(`{t (force (delay ${SLEEPER}))}`, "SIGTERM")).status).toBe(143);
});

test("a process that ignores signals is killed", async () => {
  expect((await stopped(`{t #$ ["trap '' INT TERM; echo $$ > pid; exec sleep 60"]}`, "SIGINT", "-j2")).status).toBe(
    130,
  );
});

test.skipIf(process.platform !== "linux")("a background child whose parent has ended is found", async () => {
  expect(
    (
      await stopped(
        '{t (do #$ ["sleep 60 >/dev/null 2>&1 & echo $! > early"] #$ ["mv early pid; sleep 60"])}',
        "SIGTERM",
      )
    ).status,
  ).toBe(143);
});

test("a command that answers a signal with status 0 has still not finished", async () => {
  const { app } = await stopped(
    `{t {sources [] product "out" update! #$ ["touch out; test -e pid || { trap 'exit 0' TERM; echo $$ > pid; sleep 60 & wait; }"]}}`,
    "SIGTERM",
  );
  expect((await app.mach("--why", "t")).err).toContain("t runs: its last run did not finish");
});
