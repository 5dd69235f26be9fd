import { expect, test } from "vitest";
import { project } from "./support/project.ts";

async function errorsOf(machfile: string, ...args: string[]): Promise<string> {
  return (await project(machfile).mach("-s", "t", ...args)).err;
}

test("\\1 and \\b draw a warning where they were written, once", async () => {
  const machfile = String.raw`{t {word "'\bx'"
    update! (do #$ ["true 's/\\(a\\)/\1/'"]
                #$ ["true" word]
                #$ ["true" word])}}`;
  expect(await errorsOf(machfile)).toMatchInlineSnapshot(`
    "Machfile.edn:2:38: warning: \\1 in a string is a control character
      2 |     update! (do #$ ["true 's/\\\\(a\\\\)/\\1/'"]
        |                                      ^^
    To give \\1 to the command, write \\\\1.
    Machfile.edn:1:12: warning: \\b in a string is a control character
      1 | {t {word "'\\bx'"
        |            ^^
    To give \\b to the command, write \\\\b.
    "
  `);
});

test("escapes that are meant, or that no command gets as shell text, draw none", async () => {
  const machfile = String.raw`{t #$ ["true '\\1 \\b \033 \33 \001 \u0008'" (when false "\2") (mach.core/quote "\3")]}`;
  expect(await errorsOf(machfile)).toBe("");
});

test("a URL as shell text draws a warning", async () => {
  const machfile = `{mach/props [url "https://example.com/?a=1&b=2"]
 t {joined (str "https://example.com/?q=" (first args))
    update! #$ ["true" url "; true" (str "--url=" joined)]}}`;
  expect(await errorsOf(machfile, "--", "x")).toMatchInlineSnapshot(`
    "Machfile.edn:3:13: warning: the URL https://example.com/?a=1&b=2 is shell text here, so the shell acts on its & or ?
      3 |     update! #$ ["true" url "; true" (str "--url=" joined)]}}
        |             ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
    To pass it as one word, put (mach.core/quote …) around its name.
    Machfile.edn:3:13: warning: the URL https://example.com/?q=x is shell text here, so the shell acts on its & or ?
      3 |     update! #$ ["true" url "; true" (str "--url=" joined)]}}
        |             ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
    To pass it as one word, put (mach.core/quote …) around its name.
    "
  `);
});

test("a URL that is quoted, escaped or data draws none", async () => {
  const machfile = String.raw`{mach/props [url "https://example.com/?a&b" given "https://example.com/?c"]
    t {plain "https://example.com/a" escaped "https://example.com/\\?a\\&b" joined (str plain (first args))
       update! #$ ["true" (mach.core/quote url) (str "'" url "'") "\"" url "\"" given plain escaped joined]}}`;
  expect(await errorsOf(machfile, "given=https://example.com/?d&e", "--", "?f&g")).toBe("");
});

test("a failure with flags in one word, or with an empty word, points to mach.core/words", async () => {
  const machfile = '{t #$ ["false" "-a -b" args]}';
  expect(await errorsOf(machfile, "--", "-O2 -g")).toMatchInlineSnapshot(`
    "Machfile.edn:1:4: error: t failed: \`false -a -b '-O2 -g'\` exited with status 1
      1 | {t #$ ["false" "-a -b" args]}
        |    ^^^^^^^^^^^^^^^^^^^^^^^^^
    "-O2 -g" was passed as one word. (mach.core/words …) splits it.
    "
  `);
  expect(await errorsOf(machfile, "--", "")).toMatchInlineSnapshot(`
    "Machfile.edn:1:4: error: t failed: \`false -a -b ''\` exited with status 1
      1 | {t #$ ["false" "-a -b" args]}
        |    ^^^^^^^^^^^^^^^^^^^^^^^^^
    An empty value was passed as a word. (mach.core/words …) gives no word for it.
    "
  `);
  expect(await errorsOf(machfile, "--", "-O2", "a b")).not.toContain("mach.core/words");
});
