// Users' text files, as editors really save them.
import fs from "node:fs";
import { expect, test } from "vitest";
import { project } from "./support/project.ts";
import { withPackages } from "./support/registry.ts";

const TEXT = "“Grüße” for 5 €\r\n";
const WESTERN = Buffer.from("\x93Gr\xfc\xdfe\x94 for 5 \x80\r\n", "latin1");
const CYRILLIC = Buffer.from("\xcf\xf0\xe8\xe2\xe5\xf2", "latin1");
const SLURP = '{t (prn (slurp "in"))}';

test.each(
  Object.entries({
    "UTF-8 with a mark": [Buffer.from(`\ufeff${TEXT}`)],
    "UTF-16 LE": [Buffer.from(`\ufeff${TEXT}`, "utf16le")],
    "UTF-16 BE": [Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16()],
    "UTF-16 without a mark": [Buffer.from(TEXT, "utf16le")],
  }),
)("slurp reads %s", async (_, [bytes]) => {
  expect(await project(SLURP, { in: bytes }).mach("t")).toEqual({
    status: 0,
    out: `${JSON.stringify(TEXT)}\n`,
    err: "",
  });
});

test("slurp reads Western legacy text, and says that it guessed", async () => {
  const { out, err } = await project(SLURP, { in: WESTERN }).mach("t");
  expect(out).toBe(`${JSON.stringify(TEXT)}\n`);
  expect(err).toContain("in:1:1: warning: this is not UTF-8 text, so it is read as Windows-1252\n");
});

test("slurp refuses other legacy text, unless it is told the encoding", async () => {
  const app = project('{t (slurp "in") u (println (slurp "in" :encoding "windows-1251"))}', { in: CYRILLIC });
  expect(await app.mach("t")).toMatchObject({
    status: 2,
    err: expect.stringContaining("in:1:1: error: t failed: this is not UTF-8 text\n"),
  });
  expect(await app.ok("u")).toBe("Привет\n");
});

test("one stray byte in UTF-8 text draws a warning, and a binary file none", async () => {
  const app = project('{t (println (slurp "in")) u (slurp "image")}', {
    in: Buffer.concat([Buffer.from("Grüße "), Buffer.of(0xff)]),
    image: Buffer.of(0x89, 0x50, 0, 0, 0xff),
  });
  expect(await app.mach("t")).toMatchObject({
    out: "Grüße \ufffd\n",
    err: expect.stringContaining("in:1:7: warning: a byte here is not UTF-8, and is replaced\n"),
  });
  expect(await app.mach("u")).toEqual({ status: 0, out: "", err: "" });
});

test("an asset in a legacy encoding keeps its bytes", async () => {
  const css = (url) => Buffer.concat([Buffer.from(`@charset "windows-1251"; a { x: url(${url}) } /* `), CYRILLIC]);
  const app = project("{mach/import [[assets {}]]}", { "assets/a.css": css("b.png"), "assets/b.png": "b" });
  await app.ok("assets");
  const names = JSON.parse(app.read("target/assets.json"));
  expect(fs.readFileSync(app.path(`target/assets/${names["a.css"]}`))).toEqual(css(names["b.png"]));
});

test("site reads pages and layouts however they were saved", async () => {
  const app = withPackages(
    project("{mach/import [[site {}]]}", {
      "content/wide.md": Buffer.from(`\ufeff---\r\ntitle: é\r\n---\r\n${TEXT}`, "utf16le"),
      "content/old.md": WESTERN,
      "layouts/site.html": Buffer.from("\ufeff«{{ content }}»", "utf16le"),
    }),
  );
  await app.ok("site");
  for (const page of ["wide", "old"]) expect(app.read(`target/site/${page}.html`)).toBe(`«<p>${TEXT.trim()}</p>\n»`);
});

test("sass reads style sheets however they were saved, and finds them as it does by itself", async () => {
  const app = withPackages(
    project('{mach/import [[sass {style "compressed" load-paths ["vendor"]}]]}', {
      "sass/a.scss": Buffer.from('\ufeff@use "p"; @use "kit"; a { content: "é" + p.$text + kit.$text }', "utf16le"),
      "vendor/_p.scss": Buffer.from('$text: "für"', "latin1"),
      "vendor/kit/_index.sass": '$text: "!"',
    }),
  );
  await app.ok("sass");
  expect(app.read("target/css/a.css")).toContain('a{content:"éfür!"}');
  await app.write({ "sass/_p.scss": '$text: "nearer"' }).ok("sass");
  expect(app.read("target/css/a.css")).toContain('a{content:"énearer!"}');
  expect((await app.write({ "sass/_p.sass": "" }).mach("sass")).err).toContain(
    "It is not clear which is meant: sass/_p.sass or sass/_p.scss",
  );
});

test("a short list with zeros between its names is not taken for UTF-16", async () => {
  expect(await project('{t (println (count (slurp "in")))}', { in: "x\0y\0" }).ok("t")).toBe("4\n");
});
