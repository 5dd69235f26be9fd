// Which profiles of a POM are active on this system.
import fs from "node:fs";
import path from "node:path";
import type { SystemProperties } from "./system.ts";
import { isInRange, isRange } from "./versions.ts";
import { children, type Element, text } from "./xml.ts";

/** Those that are active by default count only when no other of the same POM is. */
export function activeProfiles(project: Element, system: SystemProperties): Element[] {
  const profiles = children(project, "profiles", "profile");
  const chosen = profiles.filter((profile) => holds(children(profile, "activation")[0], system));
  return chosen.length > 0
    ? chosen
    : profiles.filter((profile) => text(profile, "activation", "activeByDefault") === "true");
}

/** There must be a condition, and all must hold. */
function holds(activation: Element | undefined, system: SystemProperties): boolean {
  const jdk = text(activation, "jdk");
  const results = [
    ...children(activation, "os").map((os) => matchesSystem(os, system)),
    ...children(activation, "property").map((property) => matchesProperty(property, system)),
    ...children(activation, "file").map((file) => matchesFile(file, system)),
    ...(jdk === undefined ? [] : [matchesJava(jdk, system("java.version"))]),
  ];
  return results.length > 0 && results.every(Boolean);
}

function negatable(wanted: string, test: (wanted: string) => boolean): boolean {
  return wanted.startsWith("!") ? !test(wanted.slice(1)) : test(wanted);
}

function matchesSystem(os: Element, system: SystemProperties): boolean {
  const actual = (field: string): string => system(`os.${field}`)?.toLowerCase() ?? "";
  return ["family", "name", "arch", "version"].every((field) => {
    const condition = text(os, field)?.toLowerCase();
    if (condition === undefined) return true;
    return negatable(condition, (wanted) => {
      if (field !== "family") return actual(field) === wanted;
      // Any other family, such as `mac` or `linux`, is a part of the system's name.
      return wanted === "unix" ? !actual("name").includes("windows") : actual("name").includes(wanted);
    });
  });
}

function matchesProperty(property: Element, system: SystemProperties): boolean {
  const [name = "", value] = [text(property, "name"), text(property, "value")];
  return value === undefined
    ? negatable(name, (wanted) => Boolean(system(wanted)))
    : negatable(value, (wanted) => system(name.replace(/^!/, "")) === wanted);
}

/** A POM from a repository has no directory, so only an absolute path says anything. */
function matchesFile(file: Element, system: SystemProperties): boolean {
  const exists = text(file, "exists");
  const written = exists ?? text(file, "missing") ?? "";
  const location = written.replace(/\$\{([^}]+)\}/g, (whole, name: string) => system(name) ?? whole);
  return path.isAbsolute(location) && fs.existsSync(location) === (exists !== undefined);
}

function matchesJava(condition: string, version: string | undefined): boolean {
  if (version === undefined) return false;
  if (!isRange(condition)) return negatable(condition, (prefix) => version.startsWith(prefix));
  // Maven compares three numbers, and takes `[9,` for `[9,)`.
  return isInRange(version.match(/\d+/g)?.slice(0, 3).join(".") ?? "", condition.replace(/,$/, ",)"));
}
