import { expect, test } from "vitest";
import { lines, project } from "./support/project.ts";

test("the starter Machfile is sound and runs, and is never overwritten", async () => {
  const app = project(undefined);
  await app.ok("--init");
  await app.ok("--check");
  expect(await app.ok("hello", "count")).toBe("Hello from Mach\n");
  expect(await app.write({ "Machfile.edn": "mine" }).mach("--init")).toMatchObject({
    status: 2,
    err: "mach: error: Machfile.edn already exists, and was left as it is\n",
  });
  expect(app.read("Machfile.edn")).toBe("mine");
});

test("the scripts of package.json become targets that do what npm did", async () => {
  const scripts = {
    prebuild: "echo pre",
    build: 'echo "a\\"b" | cat && echo',
    postbuild: "echo post",
    "2 odd:name": "echo $npm_package_name",
    all: "mach build",
  };
  const app = project(undefined, { "package.json": `\ufeff${JSON.stringify({ name: "demo", scripts })}` });
  await app.ok("--init");
  expect(await app.ok("build", "--", "x y")).toBe(lines("pre", 'a"b', "x y", "post"));
  expect(await app.ok("2 odd:name")).toMatch(/\ndemo\n$/);
  expect(await app.ok("--list")).not.toContain("all");
});
