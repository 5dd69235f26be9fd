// How Mach speaks HTTP, as seen through the import of a URL.
import zlib from "node:zlib";
import { expect, test } from "vitest";
import { project } from "./support/project.ts";
import { freePort, serve } from "./support/servers.ts";

const TEXT = '{t (println "direct")}';
const importing = (...urls) => project(`{mach/import [${urls.map((url) => `["${url}" {}]`).join(" ")}]}`);
const status =
  (code, headers = {}) =>
  (response) =>
    response.writeHead(code, headers).end();
const hangUp = (response) => response.destroy();
const cutOff = (response) => response.writeHead(200, { "content-length": 99 }).write("{t ", () => response.destroy());

/** Answers in these ways in turn, and then properly. */
const inTurn = (...answers) =>
  serve((_, response) => (answers.length > 0 ? answers.shift()(response) : response.end(TEXT)));

async function failureOf(url, env = {}) {
  const result = await importing(url).mach("t", { env });
  expect(result.status).toBe(2);
  return result.err.split(`error: cannot fetch ${url}: `)[1].split("\n")[0];
}

test.each([
  ["429 and 5xx", [status(429), status(502), status(500)]],
  ["a closed connection and a cut-off body", [hangUp, cutOff]],
  ["a Retry-After that makes no sense", [status(503, { "retry-after": "soon" })]],
])("a request is sent again after %s", async (_, answers) => {
  const { url, requests } = await inTurn(...answers);
  expect([await importing(url).ok("t"), requests.length]).toEqual(["direct\n", answers.length + 1]);
});

test.each([
  ["the server answered 503 Service Unavailable", status(503), 4],
  ["the server closed the connection", hangUp, 4],
  ["the server answered 501 Not Implemented", status(501), 1],
  ["the server answered 401 Unauthorized", status(401), 1],
  ["the server answered 429 Too Many Requests", status(429, { "retry-after": "3600" }), 1],
  ["the server answered 503 Service Unavailable", status(503, { "retry-after": "Fri, 01 Jan 2100 00:00:00 GMT" }), 1],
])("retries are bounded: %s", async (message, answer, count) => {
  const { url, requests } = await serve((_, response) => answer(response));
  expect([await failureOf(url), requests.length]).toEqual([message, count]);
});

test.each([["2"], ["Sun, 06 Nov 1994 08:49:39 GMT"], ["Sun Nov  6 08:49:39 1994"]])(
  "Retry-After: %s is waited for, by the server's clock",
  async (after) => {
    let readyAt;
    const { url, requests } = await serve((_, response) => {
      if (Date.now() >= (readyAt ??= Date.now() + 1900)) return response.end(TEXT);
      response.writeHead(503, { date: "Sun, 06 Nov 1994 08:49:37 GMT", "retry-after": after }).end();
    });
    expect([await importing(url).ok("t", { env: { TZ: "Asia/Tokyo" } }), requests.length]).toEqual(["direct\n", 2]);
  },
);

test("a kept-alive connection that the server has closed is replaced, and costs no retry", async () => {
  const { url, requests } = await inTurn(
    (response) => response.end('{mach/import [["second" {}]]}'),
    hangUp,
    ...Array(3).fill(status(503)),
  );
  expect([await importing(`${url}/first`).ok("t"), requests.length]).toEqual(["direct\n", 6]);
});

test.each([
  ["gzip", zlib.gzipSync(TEXT)],
  ["Deflate", zlib.deflateSync(TEXT)],
  ["gzip, br", zlib.brotliCompressSync(zlib.gzipSync(TEXT))],
  ["utf-8", TEXT],
])("Content-Encoding: %s is undone before the file is pinned", async (coding, body) => {
  const { url } = await inTurn((response) => response.writeHead(200, { "content-encoding": coding }).end(body));
  const app = importing(url);
  expect(await app.ok("t")).toBe("direct\n");
  app.remove(".mach");
  expect(await app.ok("t")).toBe("direct\n");
});

test.each([
  ["it is not the gzip data that its Content-Encoding says", "gzip", () => zlib.gzipSync(TEXT).subarray(0, -9)],
  [
    "it is larger than the limit of 64 MiB",
    "gzip",
    () => Buffer.concat(Array(65).fill(zlib.gzipSync(Buffer.alloc(2 ** 20)))),
  ],
  ["its Content-Encoding is compress, which this version of Node cannot decode", "compress", () => TEXT],
])("%s", async (message, coding, body) => {
  const { url } = await inTurn((response) => response.writeHead(200, { "content-encoding": coding }).end(body()));
  expect(await failureOf(url)).toBe(message);
});

test("no_proxy takes domains and ranges of addresses, and a proxy needs no scheme", async () => {
  const proxy = await serve((_, response) => response.end('{t (println "proxied")}'));
  const { url } = await inTurn();
  const via = (no_proxy, address = url) =>
    importing(address).ok("t", { env: { http_proxy: new URL(proxy.url).host, no_proxy, NO_PROXY: "" } });
  expect([
    await via("x, 127.0.0.0/8"),
    await via("127.1.0.0/16,0.0.1,::1,127.0.0.1/99"),
    await via(".localhost", url.replace("127.0.0.1", "localhost")),
    await via("host", url.replace("127.0.0.1", "localhost")),
  ]).toEqual(["direct\n", "proxied\n", "direct\n", "proxied\n"]);
});

test("a proxy that cannot be used is named, without its password", async () => {
  const { url } = await inTurn();
  const down = `127.0.0.1:${await freePort()}`;
  const none = { http_proxy: "", HTTP_PROXY: "", all_proxy: "", no_proxy: "", NO_PROXY: "" };
  expect([
    await failureOf(url, { ...none, http_proxy: `me:s3cret@${down}` }),
    await failureOf(url, { ...none, ALL_PROXY: `socks5://me:s3cret@${down}` }),
  ]).toEqual([
    `the connection to the proxy ${down} was refused`,
    `ALL_PROXY must name an http or https proxy, not socks5://${down}`,
  ]);
});
