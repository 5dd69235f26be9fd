// One request and its reply.
import http from "node:http";
import type { Readable } from "node:stream";
import { codeOf, messageOf } from "../../edn/fault.ts";
import { readBody } from "./body.ts";
import { CutOff, Unresponsive } from "./failure.ts";
import { watchProgress } from "./progress.ts";
import { agentFor, proxyFor } from "./proxy.ts";

const LONGEST_DROPPED_BYTES = 1024 * 1024;

export interface Request {
  readonly method?: "GET" | "PUT";
  /** Sent only to the origin of the first URL, as are credentials in that URL. */
  readonly authorization?: string;
  /** `open` is called again after a redirect, and for each retry. */
  readonly body?: { readonly size: number; open(): Readable | Uint8Array };
  /** Seconds of silence to put up with, unless `MACH_HTTP_TIMEOUT` says otherwise, and to spend on retries. */
  readonly patience: number;
}

/** One of its three methods must be called. */
export interface Reply {
  readonly status: number;
  readonly statusLine: string;
  readonly headers: http.IncomingHttpHeaders;
  read(limit: number, sink: (chunk: Buffer) => void): Promise<void>;
  /** Reads past the body, so that the connection can be used again. It never fails. */
  drop(): Promise<void>;
  abandon(): void;
}

export async function exchange(url: URL, request: Request, mayReuse = true): Promise<Reply> {
  const { method = "GET", authorization, body, patience } = request;
  const headers = {
    "user-agent": "mach",
    "accept-encoding": "identity",
    ...(authorization && { authorization }),
    ...(body && { "content-length": body.size }),
  };
  const proxy = proxyFor(url);
  const agent = proxy ? await agentFor(url, proxy, mayReuse) : mayReuse ? undefined : false;
  const start = await starterFor(url);
  const content = body?.open();
  const outgoing = start({ method, headers, agent });
  let stall: Error | undefined;

  let message: http.IncomingMessage;
  try {
    message = await new Promise((resolve, reject) => {
      watchProgress(outgoing, patience * 1000, body?.size ?? 0, () => {
        reject((stall = new Unresponsive(`the server stalled for ${patience} s`)));
        outgoing.destroy(stall);
      });
      outgoing.on("response", resolve).on("error", (error) => reject(explain(error, proxy)));
      if (content === undefined || content instanceof Uint8Array) return void outgoing.end(content);
      outgoing.on("close", () => content.destroy());
      content.on("error", (error) => (reject(error), outgoing.destroy())).pipe(outgoing);
    });
  } catch (error) {
    // A server may close an idle connection just as it is used again, which says nothing about its health.
    if (error instanceof CutOff && outgoing.reusedSocket && mayReuse) return exchange(url, request, false);
    throw error;
  }

  // A server that refuses an upload may answer before it has all of it, and read no more.
  message.on("close", () => outgoing.writableFinished || outgoing.destroy());
  const read: Reply["read"] = (limit, sink) =>
    readBody(message, limit, sink).catch((error) => Promise.reject(stall ?? error));
  const status = message.statusCode ?? 0;
  return {
    status,
    statusLine: `${status} ${http.STATUS_CODES[status] ?? ""}`.trim(),
    headers: message.headers,
    read,
    drop: () => read(LONGEST_DROPPED_BYTES, () => {}).catch(() => {}),
    abandon: () => void message.destroy(),
  };
}

async function starterFor(url: URL): Promise<(options: http.RequestOptions) => http.ClientRequest> {
  if (url.protocol === "http:") return (options) => http.request(url, options);
  const [https, tls] = await Promise.all([import("node:https"), import("node:tls")]);
  // Through a proxy, the certificate for an IP address would be checked against "localhost".
  const host = url.hostname.replace(/^\[|\]$/g, "");
  return (options) =>
    https.request(url, {
      ...options,
      checkServerIdentity: (_, certificate) => tls.checkServerIdentity(host, certificate),
    });
}

function explain(cause: unknown, proxy: URL | undefined): Error {
  switch (codeOf(cause)) {
    case "ECONNRESET":
    case "EPIPE":
      return new CutOff("the server closed the connection", { cause });
    case "ECONNREFUSED":
      return new Unresponsive(`the connection ${proxy ? `to the proxy ${proxy.host} ` : ""}was refused`, { cause });
    case "ENOTFOUND":
    case "EAI_AGAIN":
      return new Unresponsive(`the ${proxy ? `proxy ${proxy.hostname}` : "host"} was not found`, { cause });
    default:
      return new Unresponsive(messageOf(cause), { cause });
  }
}
