// The libraries that a Machfile names, found, fetched or installed when one build first needs them.
import { asFault } from "../edn/fault.ts";
import { readAll } from "../edn/reader.ts";
import type { Libraries } from "../eval/libraries.ts";
import type { Files } from "../files/files.ts";
import { unpackJar } from "../libraries/jar.ts";
import type { Network } from "../libraries/network.ts";
import { installPackages, packageOf, type Packages } from "../libraries/npm.ts";
import { type Code, readDependency } from "./code.ts";
import { itemsOfDirective } from "./document.ts";

const DEFAULT_REPOSITORIES = ["https://repo.maven.apache.org/maven2", "https://repo.clojars.org"];

export class ProjectLibraries implements Libraries {
  private directories: string[] | undefined;
  private readonly installed = new Map<Packages, string>();

  constructor(
    private readonly code: Code,
    private readonly network: Network,
    private readonly files: Files,
  ) {}

  classpath(): string[] {
    const { files } = this;
    const linesOf = (list: string): string[] =>
      files.kind(list)
        ? files
            .read(list)
            .toString()
            .trim()
            .split(/[:\r\n]+/)
        : [];
    return (this.directories ??= this.code.entries
      .flatMap(({ path, isList }) => (isList ? linesOf(path) : [path]))
      .filter((entry) => entry !== "")
      .map((entry) => this.directoryOf(entry)));
  }

  directoryOf(entry: string): string {
    const { files } = this;
    return files.kind(entry) === "file" ? unpackJar(files.root, entry, files.read(entry)) : entry;
  }

  async maven(): Promise<string[]> {
    const { dependencies, dependenciesPlace } = this.code;
    if (dependencies.length === 0) return [];
    const { mavenClasspath } = await import("../libraries/maven/classpath.ts");
    return mavenClasspath(this.files.root, dependencies, this.repositories, this.network).catch((error) =>
      Promise.reject(asFault(error, dependenciesPlace)),
    );
  }

  async jars(text: string, more: readonly string[]): Promise<string[]> {
    const { mavenJars } = await import("../libraries/maven/classpath.ts");
    const [vector] = readAll({ name: "dependencies", text });
    const forms = itemsOfDirective("mach.maven/jars", vector, "vector", '[[aero "1.1.6"]]');
    return mavenJars(this.files.root, forms.map(readDependency), [...more, ...this.repositories], this.network);
  }

  npmDirectory(specifier: string): string | undefined {
    const list = this.code.npm.findLast(({ packages }) => packages.has(packageOf(specifier)));
    if (!list) return undefined;
    const { packages, place } = list;
    try {
      if (!this.installed.has(packages))
        this.installed.set(packages, installPackages(this.files.root, packages, this.network));
      return this.installed.get(packages);
    } catch (error) {
      throw asFault(error, place);
    }
  }

  private get repositories(): readonly string[] {
    return this.code.repositories ?? DEFAULT_REPOSITORIES;
  }
}
