import { expect, test } from "vitest";
import { lines, project } from "./support/project.ts";

const serve = () =>
  project(`{build (println "build")
            serve {description "Serve it" depends [build]
                   mach/options [["-p" "--port PORT" "Port to listen on" :default 80 :parse-fn js/parseInt] ["-n" "--name NAME" "Its name"]]
                   update! #$ ["printf '<%s>'" (:port options) (:name options) args]}}`);

test("options are parsed from the words after --, and are data in a command", async () => {
  expect(await serve().ok("serve")).toBe("build\n<80>");
  expect(await serve().ok("serve", "--", "-p", "8080", "--name", "a; b", "www")).toBe("build\n<8080><a; b><www>");
});

test("-- --help shows them, and runs nothing", async () => {
  expect(await serve().ok("serve", "--", "--help")).toBe(
    lines(
      "Usage: mach serve -- [options] [args]",
      "",
      "Serve it",
      "",
      "  -p, --port PORT  80  Port to listen on",
      "  -n, --name NAME      Its name",
    ),
  );
});

test("an unknown option is refused before anything runs", async () => {
  expect(await serve().mach("serve", "--", "--prot")).toMatchObject({
    status: 2,
    out: "",
    err: expect.stringContaining('serve: unknown option: "--prot"'),
  });
});
