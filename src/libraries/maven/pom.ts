// The effective dependencies of a POM: with its parents, properties, managed versions and imported BOMs applied.
import { Fault } from "../../edn/fault.ts";
import { type Coordinate, type Dependency, identityOf, nameOf } from "./coordinate.ts";
import { activeProfiles } from "./profiles.ts";
import type { Repositories } from "./repositories.ts";
import type { SystemProperties } from "./system.ts";
import { baseVersion } from "./versions.ts";
import { children, type Element, parseXml, text, texts } from "./xml.ts";

export interface Pom {
  readonly dependencies: readonly Dependency[];
  readonly managed: readonly Dependency[];
  readonly relocation: Coordinate | undefined;
}

/** Reads POMs for one system, each once. */
export class Poms {
  private readonly projects = new Map<string, Element | undefined>();

  constructor(
    private readonly repositories: Repositories,
    private readonly system: SystemProperties,
  ) {}

  /** Undefined when there is no POM. `importers` are the POMs that import this one as a BOM. */
  async load(coordinate: Coordinate, importers: readonly string[] = []): Promise<Pom | undefined> {
    const project = await this.project(coordinate);
    return project && this.effective(project, { ...coordinate, version: baseVersion(coordinate.version) }, importers);
  }

  /** For a POM that is in no repository. */
  parse(name: string, bytes: Buffer): Promise<Pom> {
    const project = parseXml(name, bytes, "project");
    const field = (key: string): string => text(project, key) ?? text(project, "parent", key) ?? "";
    return this.effective(
      project,
      { group: field("groupId"), artifact: field("artifactId"), version: field("version") },
      [],
    );
  }

  private async effective(project: Element, coordinate: Coordinate, importers: readonly string[]): Promise<Pom> {
    // A POM wins over its parent, a profile over its POM, and a later profile over an earlier one.
    const lineage = (await this.lineageOf(project, coordinate)).map((pom) => [
      pom,
      ...activeProfiles(pom, this.system),
    ]);
    const expand = interpolator(
      project,
      lineage.flatMap((sections) => sections.toReversed()),
      coordinate,
      this.system,
    );
    const declared = (...path: string[]): Dependency[] =>
      firstOfEach(
        lineage.flatMap((sections) =>
          lastOfEach(
            sections
              .flatMap((section) => children(section, ...path, "dependencies", "dependency"))
              .map((element) => readDependency(element, expand)),
          ),
        ),
      );

    const own = declared("dependencyManagement");
    const managed = own.filter(({ scope }) => scope !== "import");
    for (const bom of own.filter(({ scope }) => scope === "import")) {
      if (importers.includes(nameOf(bom))) throw new Fault(`the POM of ${nameOf(bom)} imports itself`);
      const imported = await this.load(bom, [...importers, nameOf(coordinate)]);
      if (!imported) throw this.repositories.notFound(bom);
      managed.push(...imported.managed);
    }

    const dependencies = declared().map((dependency): Dependency => {
      const defaults = managed.find((candidate) => identityOf(candidate) === identityOf(dependency));
      return {
        ...dependency,
        version: dependency.version || (defaults?.version ?? ""),
        scope: dependency.scope || defaults?.scope || "compile",
        exclusions: dependency.exclusions.length > 0 ? dependency.exclusions : (defaults?.exclusions ?? []),
      };
    });
    const [moved] = children(project, "distributionManagement", "relocation");
    const part = (name: string, fallback: string): string => expand(text(moved, name) ?? fallback);
    const relocation = moved && {
      group: part("groupId", coordinate.group),
      artifact: part("artifactId", coordinate.artifact),
      version: part("version", coordinate.version),
    };
    return { dependencies, managed, relocation };
  }

  /** The project, then its parent, and so on. */
  private async lineageOf(project: Element, coordinate: Coordinate): Promise<Element[]> {
    const lineage = new Map([[nameOf(coordinate), project]]);
    for (let [element] = children(project, "parent"); element;) {
      const wanted = readDependency(element, String);
      const parent = { ...wanted, version: await this.repositories.concreteVersion(wanted) };
      if (lineage.has(nameOf(parent))) throw new Fault(`the POM of ${nameOf(parent)} is its own ancestor`);
      const pom = await this.project(parent);
      if (!pom) throw this.repositories.notFound(parent);
      lineage.set(nameOf(parent), pom);
      [element] = children(pom, "parent");
    }
    return [...lineage.values()];
  }

  private async project(coordinate: Coordinate): Promise<Element | undefined> {
    const name = nameOf(coordinate);
    if (!this.projects.has(name)) {
      const bytes = await this.repositories.artifact(coordinate, "pom");
      this.projects.set(name, bytes && parseXml(`the POM of ${name}`, bytes, "project"));
    }
    return this.projects.get(name);
  }
}

function firstOfEach(dependencies: readonly Dependency[]): Dependency[] {
  const seen = new Set<string>();
  return dependencies.filter((dependency) => !seen.has(identityOf(dependency)) && seen.add(identityOf(dependency)));
}

/** Each takes the place of the first. */
function lastOfEach(dependencies: readonly Dependency[]): Dependency[] {
  return [...new Map(dependencies.map((dependency) => [identityOf(dependency), dependency])).values()];
}

/** What is inherited is interpolated as part of the child, so the child's properties and version win. */
function interpolator(
  project: Element,
  sections: readonly Element[],
  coordinate: Coordinate,
  system: SystemProperties,
): (text: string) => string {
  const model: Record<string, string> = {
    groupId: coordinate.group,
    artifactId: coordinate.artifact,
    version: coordinate.version,
  };
  const property = (name: string): string | undefined => {
    const field = name.replace(/^(?:project|pom)\./, "");
    const inModel = Object.hasOwn(model, field) ? model[field] : text(project, ...field.split("."));
    const declared = sections.flatMap((section) => texts(section, "properties", name).slice(-1)).at(0);
    return field === name ? (declared ?? system(name) ?? inModel) : (inModel ?? declared);
  };
  const expand = (value: string, within: readonly string[] = []): string =>
    value.replace(/\$\{([^}]+)\}/g, (whole, name: string) => {
      const replacement = within.includes(name) ? undefined : property(name);
      return replacement === undefined ? whole : expand(replacement, [...within, name]);
    });
  return expand;
}

function readDependency(element: Element, expand: (text: string) => string): Dependency {
  const field = (name: string, of = element): string => expand(text(of, name) ?? "");
  return {
    group: field("groupId"),
    artifact: field("artifactId"),
    version: field("version"),
    classifier: field("classifier"),
    type: field("type") || "jar",
    scope: field("scope"),
    optional: field("optional") === "true",
    exclusions: children(element, "exclusions", "exclusion").map(
      (exclusion) => `${field("groupId", exclusion)}:${field("artifactId", exclusion)}`,
    ),
  };
}
