// Small Maven repositories, all in the group `g`.
import { strToU8, zipSync } from "fflate";

export const dependency = (name, version = "", more = "") =>
  `<dependency><groupId>g</groupId><artifactId>${name}</artifactId>${version && `<version>${version}</version>`}${more}</dependency>`;
export const needs = (...all) => `<dependencies>${all.join("")}</dependencies>`;
export const manages = (...all) => `<dependencyManagement>${needs(...all)}</dependencyManagement>`;
export const parent = (name) =>
  `<parent><groupId>g</groupId><artifactId>${name}</artifactId><version>1</version></parent>`;
export const versions = (...all) =>
  `<metadata><versioning><versions>${all.map((v) => `<version>${v}</version>`).join("")}</versions></versioning></metadata>`;

/** From "name version" to the body of its POM. Each jar holds a file `id` with that text. */
export function repository(poms) {
  const files = {};
  for (const [id, body] of Object.entries(poms)) {
    const [name, version, stamp = version] = id.split(" ");
    files[`g/${name}/${version}/${name}-${stamp}.pom`] =
      `<?xml version="1.0"?>\n<project xmlns="urn:pom">${body}<name/></project>`;
    files[`g/${name}/${version}/${name}-${stamp}.jar`] = zipSync({ id: strToU8(id) });
  }
  return files;
}

/** The same files inside a directory. */
export const under = (directory, files) =>
  Object.fromEntries(Object.entries(files).map(([file, content]) => [`${directory}/${file}`, content]));
