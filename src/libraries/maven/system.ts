// Java's system properties, which POMs test and use.
import { spawnSync } from "node:child_process";
import os from "node:os";

export type SystemProperties = (name: string) => string | undefined;

const SYSTEMS: Readonly<Record<string, string>> = { Darwin: "Mac OS X", Windows_NT: "Windows" };
const ARCHITECTURES: Readonly<Record<string, string>> = {
  x64: process.platform === "darwin" ? "x86_64" : "amd64",
  arm64: "aarch64",
  ia32: "i386",
};

/** What a JVM would say of this machine. There are no `java.` properties. */
export function withoutJava(name: string): string | undefined {
  if (name.startsWith("env.")) return process.env[name.slice("env.".length)];
  if (name === "os.name") return SYSTEMS[os.type()] ?? os.type();
  if (name === "os.arch") return ARCHITECTURES[process.arch] ?? process.arch;
  if (name === "os.version") return os.release();
  return name === "user.home" ? os.homedir() : undefined;
}

/** Asks the `java` on the path, but only once a POM wants to know about it. */
export function withJava(): SystemProperties {
  let properties: Map<string, string> | undefined;
  return (name) => (/^(?:java|sun)\./.test(name) ? (properties ??= askJava()).get(name) : withoutJava(name));
}

function askJava(): Map<string, string> {
  const { stderr } = spawnSync("java", ["-XshowSettings:properties", "-version"], { encoding: "utf8" });
  return new Map([...(stderr ?? "").matchAll(/^ +(\S+) = (.*)$/gm)].map(([, name, value]) => [name, value]));
}
