import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import net from "node:net";
import { expect, test } from "vitest";
import { lacks, project, temporaryDirectory } from "./support/project.ts";
import { filesHandler, serve } from "./support/servers.ts";

const V1 = '{t (println "v1")}';
const importing = (url) => project(`{mach/import [["${url}" {}]]}`);

test("a URL is fetched once, pinned, and refused when it changes", async () => {
  const files = { "e.mach.edn": V1 };
  const { url, requests } = await serve(filesHandler(files));
  const app = importing(`${url}/e.mach.edn`);
  expect((await app.mach("--offline", "t")).err).toContain("has not been fetched yet, and --offline forbids it");
  expect([await app.ok("t"), await app.ok("t"), await app.ok("--offline", "t"), requests.length]).toEqual([
    "v1\n",
    "v1\n",
    "v1\n",
    1,
  ]);
  expect(app.read("mach.lock.edn")).toContain(
    `{"${url}/e.mach.edn" {:sha256 "${createHash("sha256").update(V1).digest("hex")}"}}`,
  );

  files["e.mach.edn"] = '{mach/init (println "evaluated") t (println "v2")}';
  app.remove(".mach");
  expect(await app.mach("t")).toMatchObject({
    status: 2,
    out: "",
    err: expect.stringContaining("has changed since it was pinned in mach.lock.edn"),
  });
  expect(await app.ok("--refresh", "t")).toBe("evaluated\nv2\n");
});

test.each([
  ["the server answered 404 Not Found", (response) => response.writeHead(404).end(V1)],
  ["the server answered 500 Internal Server Error", (response) => response.writeHead(500).end()],
  ["it is an HTML page, not EDN", (response) => response.end("<!DOCTYPE html><p>Sign in")],
  ["this ( is never closed", (response) => response.end("{t (println")],
  [
    "the download was cut off",
    (response) => response.writeHead(200, { "content-length": 999 }).write(V1, () => response.destroy()),
  ],
  ["the server stalled for 0.3 s", () => {}],
  ["the server stalled for 0.3 s", (response) => response.write("{t ")],
  ["it redirects more than 10 times", (response) => response.writeHead(302, { location: "/again" }).end()],
  ["it redirects from http: to file:", (response) => response.writeHead(302, { location: "file:///e" }).end()],
  [
    "it is larger than the limit of 64 MiB",
    (response) => response.writeHead(200, { "content-length": 2 ** 30 }).write("{"),
  ],
])("%s, and nothing is stored", async (message, respond) => {
  const { url } = await serve((_, response) => respond(response));
  const app = importing(`${url}/e.mach.edn`);
  const env = message.includes("stalled") ? { MACH_HTTP_TIMEOUT: "0.3" } : {};
  expect(await app.mach("t", { env })).toMatchObject({ status: 2, err: expect.stringContaining(message) });
  expect(fs.readdirSync(app.dir)).toEqual(["Machfile.edn"]);
});

test("a remote extension imports relative to its URL, and never a local path", async () => {
  const files = {
    "a/outer.edn": '{mach/import [["inner.edn" {}]]}',
    "a/inner.edn": V1,
    "path.edn": '{mach/import [["/local.mach.edn" {}]]}',
    "name.edn": "{mach/import [[local {}]]}",
  };
  const { url } = await serve(filesHandler(files));
  expect(await importing(`${url}/a/outer.edn`).ok("t")).toBe("v1\n");
  expect((await importing(`${url}/path.edn`).mach("t")).err).toContain(
    "a remote extension cannot import the local path",
  );
  expect((await importing(`${url}/name.edn`).write({ "local.mach.edn": V1 }).mach("t")).err).toContain(
    "cannot find the extension local",
  );
});

test("credentials go to the first server only, and into no file or message", async () => {
  const seen = [];
  const note = (respond) => (request, response) => respond(response, seen.push(request.headers.authorization));
  const other = await serve(note((response) => response.end(V1)));
  const { url } = await serve(note((response) => response.writeHead(301, { location: other.url }).end()));
  const app = importing(url.replace("//", "//me:s3cret@"));
  expect((await app.mach("t")).err + app.read("mach.lock.edn")).not.toContain("s3cret");
  expect(seen).toEqual([`Basic ${btoa("me:s3cret")}`, undefined]);
});

test("a lock file from a newer Mach, or a damaged one, is left alone", async () => {
  const app = importing("http://127.0.0.1:9/e");
  expect((await app.write({ "mach.lock.edn": "{:version 2}" }).mach("t")).err).toContain(
    "mach.lock.edn was written by a newer Mach",
  );
  expect((await app.write({ "mach.lock.edn": "<<<<<<< HEAD" }).mach("t")).err).toContain("mach.lock.edn is damaged");
});

test("http_proxy is used, unless no_proxy says otherwise", async () => {
  const proxy = await serve((_, response) => response.end('{t (println "proxied")}'));
  const { url } = await serve((_, response) => response.end(V1));
  expect(await importing(`${url}/e`).ok("t", { env: { http_proxy: proxy.url, no_proxy: "" } })).toBe("proxied\n");
  expect(await importing(`${url}/e`).ok("t", { env: { http_proxy: proxy.url, no_proxy: "127.0.0.1" } })).toBe("v1\n");
  expect(proxy.requests).toEqual([`GET ${url}/e`]);
});

test.skipIf(lacks("openssl"))("HTTPS needs a trusted certificate, and tunnels through https_proxy", async () => {
  const directory = temporaryDirectory();
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => `${directory}/${name}`);
  const subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"];
  execFileSync("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, ...subject], {
    stdio: "ignore",
  });
  const { url, server } = await serve((_, response) => response.end(V1), {
    key: fs.readFileSync(key),
    cert: fs.readFileSync(cert),
  });
  expect((await importing(url).mach("t")).err).toMatch(/cannot fetch .*: self.signed certificate/);
  expect(await importing(url).ok("t", { env: { NODE_EXTRA_CA_CERTS: cert } })).toBe("v1\n");

  const proxy = await serve(() => {});
  const tunnels = [];
  proxy.server.on("connect", (request, client) => {
    tunnels.push(request.url);
    const upstream = net.connect(server.address().port, "127.0.0.1", () => client.write("HTTP/1.1 200 OK\r\n\r\n"));
    client
      .on("error", () => {})
      .pipe(upstream.on("error", () => {}))
      .pipe(client);
  });
  const { host } = new URL(url);
  for (const https_proxy of [proxy.url, new URL(proxy.url).host]) {
    const env = { NODE_EXTRA_CA_CERTS: cert, https_proxy, no_proxy: "" };
    expect(await importing(url).ok("t", { env })).toBe("v1\n");
  }
  expect(tunnels).toEqual([host, host]);
});
