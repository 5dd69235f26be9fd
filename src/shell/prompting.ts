// Whether a command is waiting for the user to type, as a REPL is. Ctrl-C is then no request to end it.
import { spawnSync } from "node:child_process";
import { hasProc, numbersInProc, readProc, readProcLink } from "./proc.ts";

/** The number of the system call. */
const READ: Partial<Record<NodeJS.Architecture, string>> = { x64: "0", arm64: "63" };

/** Mach's standard input must be the terminal. */
export function isPrompting(pids: readonly number[]): boolean {
  // A line editor takes the keys one by one.
  const { stdout } = spawnSync("stty", ["-a"], { stdio: [0, "pipe", "ignore"], encoding: "latin1" });
  if (/(?:^|\s)-icanon\b/.test(stdout ?? "")) return true;
  const terminals = hasProc() ? [readProcLink("self/fd/0"), "/dev/tty"] : [];
  return terminals.length > 0 && pids.some((pid) => awaitedBy(pid).some((file) => terminals.includes(file)));
}

/** The files that a process is blocked in reading, or has given to `epoll`. */
function awaitedBy(pid: number): (string | undefined)[] {
  const [call, descriptor] = readProc(`${pid}/syscall`)?.split(" ") ?? [];
  const polled = numbersInProc(`${pid}/fd`)
    .filter((number) => readProcLink(`${pid}/fd/${number}`) === "anon_inode:[eventpoll]")
    .flatMap((number) => readProc(`${pid}/fdinfo/${number}`)?.match(/(?<=^tfd: +)\d+/gm) ?? []);
  const read = call !== undefined && call === READ[process.arch] ? [descriptor] : [];
  return [...read, ...polled].map((number) => readProcLink(`${pid}/fd/${Number(number)}`));
}
