// The body of a reply, without its `Content-Encoding`. A bucket sends a file as it was stored, whatever was asked for.
import type http from "node:http";
import type { Readable, Transform } from "node:stream";
import { CutOff } from "./failure.ts";

/** The limit is on what the sink gets, so that a small body cannot unpack into a huge one. */
export function readBody(message: http.IncomingMessage, limit: number, sink: (chunk: Buffer) => void): Promise<void> {
  const streams: Readable[] = [message];
  const reading = new Promise<void>((resolve, reject) => {
    const tooLarge = (): Error =>
      new Error(
        `it is larger than the limit of ${limit >= 2 ** 20 ? `${Math.round(limit / 2 ** 20)} MiB` : `${limit} bytes`}`,
      );
    const cutOff = (): void => reject(new CutOff("the download was cut off"));
    if (message.destroyed) return cutOff();
    if (Number(message.headers["content-length"]) > limit) throw tooLarge();

    let body: Readable = message.on("error", cutOff);
    const codings = message.headers["content-encoding"]?.toLowerCase().split(/\s*,\s*/) ?? [];
    for (const coding of codings.reverse()) {
      const decoder = decoderFor(coding);
      if (!decoder) continue;
      decoder.on("error", () => reject(new Error(`it is not the ${coding} data that its Content-Encoding says`)));
      streams.push((body = body.pipe(decoder)));
    }

    let size = 0;
    body.on("end", resolve).on("data", (chunk: Buffer) => {
      try {
        if ((size += chunk.length) > limit) throw tooLarge();
        sink(chunk);
      } catch (error) {
        reject(error);
      }
    });
  });
  return reading.finally(() => streams.forEach((stream) => stream.removeAllListeners("data").destroy()));
}

/** Undefined for `identity`, and for words such as `utf-8` that servers put there by mistake. */
function decoderFor(coding: string): Transform | undefined {
  const zlib = require("node:zlib") as typeof import("node:zlib") & { createZstdDecompress?(): Transform };
  if (["gzip", "x-gzip", "deflate"].includes(coding)) return zlib.createUnzip();
  if (coding === "br") return zlib.createBrotliDecompress();
  if (coding === "zstd" && zlib.createZstdDecompress) return zlib.createZstdDecompress();
  if (["zstd", "compress", "x-compress"].includes(coding))
    throw new Error(`its Content-Encoding is ${coding}, which this version of Node cannot decode`);
  return undefined;
}
