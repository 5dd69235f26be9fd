// HTTP with redirects, proxies and time-outs. A server that stalls or only trickles is given up on.
import http from "node:http";
import type { Readable } from "node:stream";
import { getProxyForUrl } from "proxy-from-env";
import { codeOf, messageOf } from "../edn/fault.ts";

const MAX_REDIRECTS = 10;
const SLOWEST_BYTES_PER_MS = 10;
const CHECK_EVERY_MS = 100;

export interface Request {
  readonly method?: "GET" | "PUT";
  /** Sent only to the origin of the first URL, as are credentials in that URL. */
  readonly authorization?: string;
  /** `open` is called again after a redirect. */
  readonly body?: { readonly size: number; open(): Readable | Uint8Array };
  /** Seconds of silence to put up with, unless `MACH_HTTP_TIMEOUT` says otherwise. */
  readonly patience: number;
}

export interface Response {
  readonly status: number;
  /** `404 Not Found` */
  readonly statusLine: string;
  /** Gives the body to `sink`; fails if it is cut off or longer than `limit`. Without a sink it is dropped. */
  read(limit?: number, sink?: (chunk: Buffer) => void): Promise<void>;
}

export async function request(address: string, options: Request): Promise<Response> {
  let url = new URL(address);
  const { origin, username, password } = url;
  const basic = username && `Basic ${btoa(unescape(`${username}:${password}`))}`;
  const authorization = options.authorization ?? (basic || undefined);
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    url.username = url.password = "";
    const { message, response } = await exchange(url, {
      ...options,
      authorization: url.origin === origin ? authorization : undefined,
    });
    const { location } = message.headers;
    if (![301, 302, 303, 307, 308].includes(response.status) || location === undefined) return response;
    message.destroy();
    const next = new URL(location, url);
    if (next.protocol !== "https:" && next.protocol !== url.protocol)
      throw new Error(`it redirects from ${url.protocol} to ${next.protocol}`);
    url = next;
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
}

export async function readBytes(response: Response, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  await response.read(limit, (chunk) => chunks.push(chunk));
  return Buffer.concat(chunks);
}

async function exchange(
  url: URL,
  { method = "GET", authorization, body, patience }: Request,
): Promise<{ message: http.IncomingMessage; response: Response }> {
  const headers = {
    "user-agent": "mach",
    ...(authorization && { authorization }),
    ...(body && { "content-length": body.size }),
  };
  const outgoing = await open(url, { method, headers, agent: await agentFor(url) });
  const seconds = Number(process.env.MACH_HTTP_TIMEOUT) || patience;
  let stall: Error | undefined;
  const explain = (error: unknown): Error => stall ?? new Error(inPlainWords(error), { cause: error });

  const message = await new Promise<http.IncomingMessage>((resolve, reject) => {
    watchProgress(outgoing, seconds * 1000, () => {
      reject((stall = new Error(`the server stalled for ${seconds} s`)));
      outgoing.destroy(stall);
    });
    outgoing.on("response", resolve).on("error", (error) => reject(explain(error)));
    const content = body?.open();
    if (content === undefined || content instanceof Uint8Array) outgoing.end(content);
    else content.on("error", (error) => outgoing.destroy(error)).pipe(outgoing);
  });

  const read: Response["read"] = (limit = 1024 * 1024, sink) =>
    new Promise((resolve, reject) => {
      let size = 0;
      const tooLarge = (): Error =>
        new Error(
          `it is larger than the limit of ${limit >= 2 ** 20 ? `${Math.round(limit / 2 ** 20)} MiB` : `${limit} bytes`}`,
        );
      const fail = (error: unknown): void => (message.destroy(), sink ? reject(error) : resolve());
      if (Number(message.headers["content-length"]) > limit) return fail(tooLarge());
      message.on("end", resolve).on("error", () => fail(stall ?? new Error("the download was cut off")));
      message.on("data", (chunk: Buffer) => {
        try {
          if ((size += chunk.length) > limit) throw tooLarge();
          sink?.(chunk);
        } catch (error) {
          fail(error);
        }
      });
    });
  const status = message.statusCode ?? 0;
  return { message, response: { status, statusLine: `${status} ${http.STATUS_CODES[status] ?? ""}`.trim(), read } };
}

async function open(url: URL, options: http.RequestOptions): Promise<http.ClientRequest> {
  if (url.protocol === "http:") return http.request(url, options);
  const [https, tls] = await Promise.all([import("node:https"), import("node:tls")]);
  // Through a proxy, the certificate for an IP address would be checked against "localhost".
  const host = url.hostname.replace(/^\[|\]$/g, "");
  return https.request(url, {
    ...options,
    checkServerIdentity: (_, certificate) => tls.checkServerIdentity(host, certificate),
  });
}

/** Counts checks, not the clock, so that time for which Mach itself was busy is not held against the server. */
function watchProgress(outgoing: http.ClientRequest, patienceMs: number, giveUp: () => void): void {
  let credit = patienceMs;
  let before: number | undefined;
  const timer = setInterval(() => {
    const { socket } = outgoing;
    const moved = socket ? socket.bytesRead + (socket.bytesWritten ?? 0) : undefined;
    credit =
      Math.min(patienceMs, credit + ((moved ?? 0) - (before ?? moved ?? 0)) / SLOWEST_BYTES_PER_MS) - CHECK_EVERY_MS;
    before = moved;
    if (credit > 0) return;
    clearInterval(timer);
    giveUp();
  }, CHECK_EVERY_MS);
  outgoing.on("close", () => clearInterval(timer)).on("error", () => clearInterval(timer));
}

const agents = new Map<string, http.Agent>();

async function agentFor(url: URL): Promise<http.Agent | undefined> {
  const proxy = getProxyForUrl(url.href);
  if (!proxy) return undefined;
  const key = url.protocol + proxy;
  if (!agents.has(key)) {
    const Agent =
      url.protocol === "https:"
        ? (await import("https-proxy-agent")).HttpsProxyAgent
        : (await import("http-proxy-agent")).HttpProxyAgent;
    agents.set(key, new Agent(proxy, { keepAlive: true }));
  }
  return agents.get(key);
}

function inPlainWords(error: unknown): string {
  const words: Record<string, string> = {
    ECONNREFUSED: "the connection was refused",
    ECONNRESET: "the server closed the connection",
    ENOTFOUND: "the host was not found",
    EAI_AGAIN: "the host was not found",
  };
  return words[codeOf(error) ?? ""] ?? messageOf(error);
}
