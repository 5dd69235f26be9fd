// The command is bundled in parts, because V8 reads a script's whole code cache however little of it a run uses.
// A part is a table of its modules. `src/cli/launch.ts` loads it when one of those is first imported.
import fs from "node:fs";
import path from "node:path";

/** Each holds these modules and what they import, less what an earlier one has. All others are in `rest`. */
const PARTS = {
  // On a terminal, even a run with nothing to do has the live display.
  start: ["cli/main.ts", "report/live.ts"],
  engine: ["cli/run-build.ts", "shell/processes.ts", "shell/run-id.ts", "shell/witness.ts", "store/claims.ts"],
  clojurescript: ["eval/cljs/runtime.ts", "cli/console.ts", "job/recipe-code.ts"],
  cache: ["job/cache.ts", "store/cache/cache.ts"],
};
const MAIN = "src/cli/main.ts";

/** Writes `dist/cli-PART.js`, and gives the files that went into them. */
export async function buildParts(build, options) {
  const { inputs } = (await build({ ...options, entryPoints: [MAIN], write: false })).metafile;
  const modules = Object.keys(inputs).filter((file) => file.startsWith("src/"));
  const importsOf = (file) => inputs[file].imports.filter(({ path: imported }) => imported.startsWith("src/"));
  const parts = assignParts(modules, importsOf);
  const shared = new Set([MAIN]);
  for (const file of modules)
    for (const { path: imported } of importsOf(file)) if (parts.get(imported) !== parts.get(file)) shared.add(imported);
  const exported = await exportsOf(build, [...shared]);

  const buildPart = async (part) => {
    const table = [...shared]
      .filter((file) => parts.get(file) === part)
      .map((file) => `"${file}": () => require("./${file}")`);
    const { outputFiles } = await build({
      ...options,
      stdin: { contents: `Object.assign(ownModules, {${table.join(",")}});`, resolveDir: "." },
      plugins: [otherParts(part, parts, exported), ...options.plugins],
      write: false,
    });
    // One function, in ASCII, which is the quickest to decode.
    const escaped = (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
    const text = outputFiles[0].text.replace(/[^\0-\x7f]/g, escaped);
    fs.writeFileSync(`dist/cli-${part}.js`, `(function(require,__dirname,ownModules,importFromPart){${text}})`);
  };
  await Promise.all([...new Set(parts.values())].map(buildPart));
  return Object.keys(inputs);
}

function assignParts(modules, importsOf) {
  const parts = new Map();
  const add = (file, part) => {
    if (parts.has(file)) return;
    parts.set(file, part);
    for (const { path: imported, kind } of importsOf(file)) if (kind === "import-statement") add(imported, part);
  };
  for (const [part, roots] of Object.entries(PARTS)) for (const root of roots) add(`src/${root}`, part);
  for (const file of modules) add(file, "rest");
  return parts;
}

async function exportsOf(build, files) {
  const { metafile } = await build({
    entryPoints: files,
    format: "esm",
    outdir: "dist",
    write: false,
    metafile: true,
    logLevel: "error",
  });
  return new Map(Object.values(metafile.outputs).map(({ entryPoint, exports }) => [entryPoint, exports]));
}

/** A module of another part is replaced by one that takes its exports from there. */
function otherParts(own, parts, exported) {
  return {
    name: "other-parts",
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path: absolute }) => {
        const file = path.relative(".", absolute);
        const part = parts.get(file) ?? own;
        if (part === own) return undefined;
        return { contents: `export const {${exported.get(file)}} = importFromPart("${part}", "${file}");` };
      });
    },
  };
}
