// The proxy that the environment names for a URL. Where proxy-from-env and curl differ, this follows curl.
import type http from "node:http";
import net from "node:net";
import { getProxyForUrl } from "proxy-from-env";

const variable = (name: string): string => process.env[name] || process.env[name.toUpperCase()] || "";

export function proxyFor(url: URL): URL | undefined {
  if (!getProxyForUrl(url.href) || isExempt(url.hostname.replace(/^\[|\]$/g, ""))) return undefined;
  const own = `${url.protocol.slice(0, -1)}_proxy`;
  const name = variable(own) ? own : "all_proxy";
  const written = variable(name).trim();
  // The library would speak TLS to a bare `host:port` when the URL is an https one.
  const address = written.includes("://") ? written : `http://${written}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  const shown = written.replace(/^(\w+:\/\/)?.*@/, "$1");
  throw new Error(`${process.env[name] ? name : name.toUpperCase()} must name an http or https proxy, not ${shown}`);
}

/** In `no_proxy`, a domain also stands for the hosts in it, and an address may have a prefix length. */
function isExempt(host: string): boolean {
  const version = net.isIP(host);
  const family = version === 6 ? "ipv6" : "ipv4";
  const covers = (entry: string): boolean => {
    if (version === 0) return `.${host}`.endsWith(`.${entry.replace(/^\./, "")}`);
    const mostBits = version === 6 ? 128 : 32;
    const [, address = "", bits = mostBits] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
    if (net.isIP(address) !== version || Number(bits) > mostBits) return false;
    const range = new net.BlockList();
    range.addSubnet(address, Number(bits), family);
    return range.check(host, family);
  };
  return (
    variable("no_proxy")
      .toLowerCase()
      .match(/[^\s,]+/g) ?? []
  ).some(covers);
}

const agents = new Map<string, http.Agent>();

export async function agentFor(url: URL, proxy: URL, keepAlive: boolean): Promise<http.Agent> {
  const Agent =
    url.protocol === "https:"
      ? (await import("https-proxy-agent")).HttpsProxyAgent
      : (await import("http-proxy-agent")).HttpProxyAgent;
  const key = `${url.protocol} ${proxy} ${keepAlive}`;
  if (!agents.has(key)) agents.set(key, new Agent(proxy.href, { keepAlive }));
  return agents.get(key) as http.Agent;
}
