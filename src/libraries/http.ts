// HTTP with redirects, retries, proxies and time-outs. A server that stalls or only trickles is given up on.
import { exchange, type Reply, type Request } from "./http/exchange.ts";
import { Retries } from "./http/retries.ts";

export type { Request };

const MAX_REDIRECTS = 10;
const DEFAULT_LIMIT_BYTES = 1024 * 1024;

export interface Response {
  readonly status: number;
  /** `404 Not Found` */
  readonly statusLine: string;
  /**
   * Gives the decoded body to `sink`; fails if it is cut off or longer than `limit`. Without a sink it is dropped.
   * Given `startOver`, which must undo what the sink did, a body that is cut off is asked for again.
   */
  read(limit?: number, sink?: (chunk: Buffer) => void, startOver?: () => void): Promise<void>;
}

export async function request(address: string, options: Request): Promise<Response> {
  const timeout = Number(process.env.MACH_HTTP_TIMEOUT);
  const settings = { ...options, patience: timeout > 0 ? timeout : options.patience };
  const retries = new Retries(new URL(address).origin, Math.max(options.patience, settings.patience));
  const send = (): Promise<Reply> => retries.send(() => followRedirects(address, settings));
  let reply = await send();
  const { status, statusLine } = reply;

  const read: Response["read"] = async (limit = DEFAULT_LIMIT_BYTES, sink, startOver) => {
    if (!sink) return reply.drop();
    for (;;) {
      try {
        return await reply.read(limit, sink);
      } catch (error) {
        if (!startOver || !(await retries.waitAfter(error))) throw error;
        reply = await send();
        if (reply.status !== status) return reply.drop().then(() => Promise.reject(error));
        startOver();
      }
    }
  };
  return { status, statusLine, read };
}

export async function readBytes(response: Response, limit: number): Promise<Buffer> {
  let chunks: Buffer[] = [];
  await response.read(
    limit,
    (chunk) => chunks.push(chunk),
    () => (chunks = []),
  );
  return Buffer.concat(chunks);
}

async function followRedirects(address: string, options: Request): Promise<Reply> {
  let url = new URL(address);
  const { origin, username, password } = url;
  const basic = username && `Basic ${btoa(unescape(`${username}:${password}`))}`;
  const authorization = options.authorization ?? (basic || undefined);
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    url.username = url.password = "";
    const reply = await exchange(url, { ...options, authorization: url.origin === origin ? authorization : undefined });
    const { location } = reply.headers;
    if (![301, 302, 303, 307, 308].includes(reply.status) || location === undefined) return reply;
    reply.abandon();
    const next = new URL(location, url);
    if (next.protocol !== "https:" && next.protocol !== url.protocol)
      throw new Error(`it redirects from ${url.protocol} to ${next.protocol}`);
    url = next;
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
}
