// Follows the README and the tutorial: writes the files that they show, and runs the commands after `% `.
import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { FLAGS } from "../src/cli/flags.ts";
import { example, project, ROOT } from "./support/project.ts";

const read = (page) => fs.readFileSync(`${ROOT}/${page}`, "utf8");
const PAGES = ["README.md", ...fs.readdirSync(`${ROOT}/docs`).map((name) => `docs/${name}`)];

test.each(["README.md", "docs/tutorial.md"])("%s does what it says", async (page) => {
  const app = project(undefined);
  const env = { PATH: `${ROOT}/bin:${process.env.PATH}` };
  const blocks = [...read(page).matchAll(/(?:<!-- file: (\S+) -->\n)?```(\w+)\n([^]*?)```/g)];
  expect(blocks.filter(([, file, language]) => language === "clojure" && !file)).toEqual([]);
  for (const [, file, language, text] of blocks) {
    if (file) app.write({ [file]: text });
    for (const [, command, expected] of language === "console" ? text.matchAll(/^% (.*)\n((?:(?!% ).*\n)*)/gm) : []) {
      expect((await app.spawn("sh", ["-c", `exec 2>&1; ${command}`], { env }).done).out, command).toBe(expected);
    }
  }
});

test("the README's first command runs its example", async () => {
  expect(/```sh\n(.*)/.exec(read("README.md"))[1]).toMatch(
    /^npm install && bin\/mach -C examples\/hello +# prints "Hello, world!"$/,
  );
  expect(await example("hello").ok()).toBe("Hello, world!\n");
});

test("every flag is documented, and every link leads somewhere", () => {
  expect(FLAGS.filter(({ name, group }) => group && !read("docs/command-line.md").includes(`\`--${name}`))).toEqual([]);
  const links = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]+)[^)]*\)/g)].map(([, link]) =>
      path.join(ROOT, path.dirname(page), link),
    ),
  );
  expect(links.filter((file) => !fs.existsSync(file))).toEqual([]);
});
