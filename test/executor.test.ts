import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import { describe, expect, test } from "vitest";
import { eventually, example, lacks, project, temporaryDirectory } from "./support/project.ts";
import { freePort, startDaemon } from "./support/servers.ts";

const LAUNCHER = { launch: '#!/bin/sh\necho "$1" >> log; shift; exec "$@"' };

test("the commands of targets with sources go through the launcher, and no others", async () => {
  const app = project(
    `{mach/executor ["./launch" "top"] mach/props [p #$ ["true"]]
      a {sources [] update! #$ ["true" p]} b {sources [] mach/executor ["./launch" "own"] update! #$ ["true"]}
      c {sources [] mach/executor "local" update! #$ ["true"]} d #$ ["true"] main {depends [a b c d]}}`,
    LAUNCHER,
  );
  await app.ok();
  await app.ok("-B", "--executor", '["./launch" "flag"]');
  await app.ok("-B", "--executor", "local");
  expect(app.takeLog()).toEqual(["top", "own", "flag", "flag"]);
  expect(await app.mach("--executor", "slurn")).toMatchObject({
    status: 2,
    err: expect.stringContaining('unknown executor "slurn"'),
  });
});

test("a product that appears late is waited for", async () => {
  const app = project(
    '{mach/executor ["./launch" "x"] t {sources [] product "out" update! #$ ["(sleep 0.3; touch out) >/dev/null 2>&1 &"]}}',
    LAUNCHER,
  );
  await app.ok("t");
  await app.fresh("t");
});

/** One node with two CPUs. Gives the environment for clients, and a way to read the queue. */
async function startSlurm() {
  const directory = temporaryDirectory();
  const [controller, node] = [await freePort(), await freePort()];
  const host = os.hostname().split(".")[0];
  const settings =
    `ClusterName=test SlurmctldHost=${host}(127.0.0.1) SlurmctldPort=${controller} SlurmdPort=${node} SlurmUser=root
    AuthType=auth/none CredType=cred/none CommunicationParameters=NoCtldInAddrAny,NoInAddrAny ProctrackType=proctrack/linuxproc
    TaskPlugin=task/none SelectType=select/cons_tres SelectTypeParameters=CR_CPU SlurmdParameters=config_overrides MpiDefault=none
    StateSaveLocation=${directory} SlurmdSpoolDir=${directory} SlurmctldPidFile=${directory}/c.pid SlurmdPidFile=${directory}/d.pid`.split(
      /\s+/,
    );
  const cluster = [
    `NodeName=${host} NodeAddr=127.0.0.1 CPUs=2`,
    `PartitionName=all Nodes=${host} Default=YES State=UP`,
  ];
  fs.writeFileSync(`${directory}/slurm.conf`, [...settings, ...cluster, ""].join("\n"));
  const env = { SLURM_CONF: `${directory}/slurm.conf` };
  const ask = (program, format) =>
    execFileSync(program, ["-h", "-o", format], { env: { ...process.env, ...env }, encoding: "utf8" }).trim();
  await startDaemon("slurmctld", ["-D"], controller, { ...process.env, ...env });
  await startDaemon("slurmd", ["-D"], node, { ...process.env, ...env });
  await eventually(() => ask("sinfo", "%T")).toBe("idle");
  return { env, queue: () => ask("squeue", "%T").split("\n").filter(Boolean).sort() };
}

describe.skipIf(lacks("slurmctld", "slurmd", "srun", "cc") || process.getuid() !== 0)("on Slurm", () => {
  test("the C example builds, and output and statuses come back", async () => {
    const { env } = await startSlurm();
    expect(await example("c").ok("--executor", "slurm", "-j2", "main:run", { env })).toBe(
      "[main] circle 3.14, square 4.00\n",
    );
    const failing = project('{mach/executor "slurm" t {sources [] update! #$ ["echo $SLURM_JOB_NAME; exit 5"]}}');
    expect(await failing.mach("t", { env })).toMatchObject({ status: 5, out: "mach:t\n" });
  });

  test("output streams, and Ctrl-C leaves nothing in the queue", async () => {
    const { env, queue } = await startSlurm();
    const app = project('{t {each "*.in" update! #$ ["echo began; sleep 60"]}}', {
      "a.in": "",
      "b.in": "",
      "c.in": "",
    });
    const { child, seen, done } = app.start("--executor", "slurm", "-j3", "t", { env });
    await eventually(() => [queue(), seen.out.includes("began")]).toEqual([["PENDING", "RUNNING", "RUNNING"], true]);
    child.kill("SIGINT");
    expect((await done).status).toBe(130);
    await eventually(queue).toEqual([]);
  });
});
