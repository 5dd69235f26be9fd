// Tells a slow transfer from one that has stalled. Bytes that move earn time, up to a limit.
import fs from "node:fs";
import type http from "node:http";
import type { Socket } from "node:net";

const SLOWEST_RECEIVED_BYTES_PER_MS = 10;
/** Lower, since parallel uploads share what is often the narrow side of a link. */
const SLOWEST_SENT_BYTES_PER_MS = 1;
const CHECK_EVERY_MS = 100;
const CHECK_LARGE_UPLOAD_EVERY_MS = 500;
const LARGE_UPLOAD_BYTES = 64 * 1024;
/** What was sent may still wait in a tunnel or a proxy, unseen. Each such share earns the patience once more. */
const SHARE_BYTES = 512 * 1024;
const MOST_SHARES = 4;

/** Counts checks, not the clock, so that time for which Mach itself was busy is not held against the server. */
export function watchProgress(
  outgoing: http.ClientRequest,
  patienceMs: number,
  uploadBytes: number,
  giveUp: () => void,
): void {
  const isLarge = uploadBytes > LARGE_UPLOAD_BYTES;
  const interval = isLarge ? CHECK_LARGE_UPLOAD_EVERY_MS : CHECK_EVERY_MS;
  let credit = patienceMs;
  // A connection that is used again has counted bytes before.
  let start: { read: number; written: number } | undefined;
  outgoing.on("socket", (socket) => (start = { read: socket.bytesRead, written: socket.bytesWritten ?? 0 }));
  let earnedBefore = 0;

  const timer = setInterval(() => {
    const { socket } = outgoing;
    if (socket && start) {
      const written = (socket.bytesWritten ?? 0) - start.written;
      const sent = Math.max(0, written - (isLarge ? unsentBytes(socket) : 0));
      const earned = (socket.bytesRead - start.read) / SLOWEST_RECEIVED_BYTES_PER_MS + sent / SLOWEST_SENT_BYTES_PER_MS;
      const most = patienceMs * (1 + Math.min(sent / SHARE_BYTES, MOST_SHARES)) + (isLarge ? interval : 0);
      credit = Math.min(most, credit + Math.max(0, earned - earnedBefore));
      earnedBefore = Math.max(earned, earnedBefore);
    }
    if ((credit -= interval) > 0) return;
    clearInterval(timer);
    giveUp();
  }, interval);
  outgoing.on("close", () => clearInterval(timer)).on("error", () => clearInterval(timer));
}

/** The kernel takes megabytes at once, and Node counts them as written. Only Linux tells how many it still holds. */
function unsentBytes({ localPort = 0, remotePort = 0, remoteFamily }: Socket): number {
  const [local, remote] = [localPort, remotePort].map((port) => port.toString(16).padStart(4, "0"));
  try {
    const table = fs.readFileSync(`/proc/net/${remoteFamily === "IPv6" ? "tcp6" : "tcp"}`, "latin1");
    return parseInt(new RegExp(`:${local} \\w+:${remote} \\w+ (\\w+):`, "i").exec(table)?.[1] ?? "0", 16);
  } catch {
    return 0;
  }
}
