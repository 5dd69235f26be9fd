// The `srun` command line for one command. What it must say depends on where Mach itself runs.

/** Releases as numbers: 20.11 is 2011. `--exact` came in the course of that series, so 21.08 is sure to have it. */
const HAS_OVERLAP = 2011;
const HAS_EXACT = 2108;
/** Steps from this number on are Slurm's own, such as the shell of `salloc`, and hold no resources. */
const FIRST_SPECIAL_STEP = 0xfffffff0;

let release: number | undefined;

export function srunWords(jobName: string): string[] {
  const isInAllocation = Boolean(process.env.SLURM_JOB_ID || process.env.SLURM_JOBID);
  const flags = isInAllocation ? stepFlags() : [];
  // Without --disable-status, srun answers one Ctrl-C with a report, and the command never hears of it.
  return [
    "srun",
    "--quiet",
    "--disable-status",
    "--nodes=1",
    "--ntasks=1",
    ...flags,
    "--export=ALL",
    `--job-name=mach:${jobName}`,
  ];
}

/** In an allocation `srun` starts a step, which by default takes all of a node's share, so that the next one waits. */
function stepFlags(): string[] {
  const { SLURM_STEP_ID, SLURM_CPU_BIND, SLURM_MEM_PER_CPU, SLURM_NTASKS_PER_NODE } = process.env;
  const isStep = Number(SLURM_STEP_ID) < FIRST_SPECIAL_STEP;
  release ??= installedRelease();
  const flags = SLURM_NTASKS_PER_NODE ? ["--ntasks-per-node=1"] : [];
  // Zero lets a step use the job's memory without keeping it from the others.
  if (!SLURM_MEM_PER_CPU) flags.push("--mem=0");
  // The CPUs that an outer step was bound to may not be this step's.
  if (isStep && SLURM_CPU_BIND) flags.push("--cpu-bind=none");
  // Under `srun --pty bash`, Mach's own step holds the CPUs until it ends.
  if (isStep) return release >= HAS_OVERLAP ? [...flags, "--overlap"] : flags;
  return [...flags, release >= HAS_EXACT ? "--exact" : "--exclusive"];
}

/** An `srun` that does not say is taken for a new one. */
function installedRelease(): number {
  const { spawnSync } = require("node:child_process") as typeof import("node:child_process");
  const { stdout } = spawnSync("srun", ["--version"], { encoding: "utf8", timeout: 10_000 });
  const [, year, month] = /^slurm\S* (\d+)\.(\d+)/.exec(stdout ?? "") ?? [];
  return year ? Number(year) * 100 + Number(month) : Infinity;
}
