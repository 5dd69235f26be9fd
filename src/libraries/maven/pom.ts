// The effective dependencies of a POM: with its parents, properties, managed versions and imported BOMs applied.
import { Fault } from "../../edn/fault.ts";
import { type Coordinate, type Dependency, identityOf, nameOf } from "./coordinate.ts";
import type { Repositories } from "./repositories.ts";
import { children, type Element, parseXml, text } from "./xml.ts";

export interface Pom {
  readonly dependencies: readonly Dependency[];
  readonly managed: readonly Dependency[];
  readonly relocation: Coordinate | undefined;
}

/** Undefined when there is no POM. `importers` are the POMs that import this one as a BOM. */
export async function loadPom(
  repositories: Repositories,
  coordinate: Coordinate,
  importers: readonly string[] = [],
): Promise<Pom | undefined> {
  const lineage = await lineageOf(repositories, coordinate);
  if (lineage.length === 0) return undefined;
  const sections = lineage.flatMap((project) => [
    ...children(project, "profiles", "profile").filter(isActive),
    project,
  ]);
  const expand = interpolator(lineage[0], sections, coordinate);
  const declared = (...path: string[]): Dependency[] =>
    nearestFirst(
      sections
        .flatMap((section) => children(section, ...path, "dependencies", "dependency"))
        .map((element) => readDependency(element, expand)),
    );

  const own = declared("dependencyManagement");
  const managed = own.filter(({ scope }) => scope !== "import");
  for (const bom of own.filter(({ scope }) => scope === "import")) {
    if (importers.includes(nameOf(bom))) throw new Fault(`the POM of ${nameOf(bom)} imports itself`);
    const imported = await loadPom(repositories, bom, [...importers, nameOf(coordinate)]);
    if (!imported) throw repositories.notFound(bom);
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
  const [moved] = children(lineage[0], "distributionManagement", "relocation");
  const part = (name: string, fallback: string): string => expand(text(moved, name) ?? fallback);
  const relocation = moved && {
    group: part("groupId", coordinate.group),
    artifact: part("artifactId", coordinate.artifact),
    version: part("version", coordinate.version),
  };
  return { dependencies, managed, relocation };
}

/** The project, then its parent, and so on. */
async function lineageOf(repositories: Repositories, start: Coordinate): Promise<Element[]> {
  const lineage = new Map<string, Element>();
  for (let coordinate: Coordinate | undefined = start; coordinate;) {
    if (lineage.has(nameOf(coordinate))) throw new Fault(`the POM of ${nameOf(coordinate)} is its own ancestor`);
    const bytes = await repositories.artifact(coordinate, "pom");
    if (!bytes && lineage.size === 0) break;
    if (!bytes) throw repositories.notFound(coordinate);
    const project = parseXml(`the POM of ${nameOf(coordinate)}`, bytes, "project");
    lineage.set(nameOf(coordinate), project);
    const [parent] = children(project, "parent");
    coordinate = parent && readDependency(parent, String);
  }
  return [...lineage.values()];
}

function isActive(profile: Element): boolean {
  return text(profile, "activation", "activeByDefault") === "true";
}

function nearestFirst(dependencies: readonly Dependency[]): Dependency[] {
  return dependencies.filter(
    (dependency, index) => dependencies.findIndex((other) => identityOf(other) === identityOf(dependency)) === index,
  );
}

/** What is inherited is interpolated as part of the child, so the child's properties and version win. */
function interpolator(
  project: Element,
  sections: readonly Element[],
  coordinate: Coordinate,
): (text: string) => string {
  const model: Record<string, string> = {
    groupId: coordinate.group,
    artifactId: coordinate.artifact,
    version: coordinate.version,
  };
  const property = (name: string): string | undefined => {
    const field = name.replace(/^(?:project|pom)\./, "");
    const inModel = Object.hasOwn(model, field) ? model[field] : text(project, ...field.split("."));
    const declared = sections.map((section) => text(section, "properties", name)).find((value) => value !== undefined);
    return field === name ? (declared ?? inModel) : (inModel ?? declared);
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
