// Servers on loopback, gone when the test ends.
import { spawn } from "node:child_process";
import fs from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import path from "node:path";
import { onTestFinished } from "vitest";
import { eventually, temporaryDirectory } from "./project.ts";

/** With `tls` options it speaks HTTPS. `requests` collects "GET /path". */
export async function serve(handler, tls = undefined) {
  const requests = [];
  const handle = (request, response) => {
    requests.push(`${request.method} ${request.url}`);
    handler(request, response);
  };
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const close = () => void server.close().closeAllConnections();
  onTestFinished(close);
  return { server, requests, close, url: `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}` };
}

/** Serves `files`, an object from path to content that the test may change, and takes PUT. */
export function filesHandler(files) {
  return async (request, response) => {
    const name = decodeURIComponent(request.url.slice(1));
    if (request.method === "PUT") files[name] = Buffer.concat(await request.toArray());
    response.writeHead(name in files ? 200 : 404).end(request.method === "PUT" ? "" : files[name]);
  };
}

export function directoryHandler(directory) {
  return (request, response) =>
    fs.readFile(path.join(directory, request.url), (error, bytes) => response.writeHead(error ? 404 : 200).end(bytes));
}

export async function freePort() {
  const server = net.createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export async function startDaemon(program, args, port, env = process.env) {
  const child = spawn(program, args, { env, stdio: "ignore" });
  const exited = new Promise((resolve) => child.on("exit", resolve));
  onTestFinished(async () => void (child.kill(), await exited));
  const isListening = () =>
    new Promise((resolve) => {
      const socket = net
        .connect(port, "127.0.0.1", () => resolve(Boolean(socket.end())))
        .on("error", () => resolve(false));
    });
  await eventually(isListening).toBe(true);
}

/** nginx with WebDAV. `/private/` asks for the user `ci` with the password `s3cret`, and `/small/` takes 1 MiB at most. */
export async function startNginx() {
  const directory = temporaryDirectory();
  const port = await freePort();
  fs.writeFileSync(`${directory}/users`, "ci:{PLAIN}s3cret\n");
  fs.writeFileSync(
    `${directory}/nginx.conf`,
    `daemon off; master_process off; pid ${directory}/pid; events {}
     http {
       access_log off;
       ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${directory}/${name};`).join(" ")}
       server {
         listen 127.0.0.1:${port};
         root ${directory}/data; dav_methods PUT; create_full_put_path on; client_max_body_size 0;
         location /small/ { client_max_body_size 1m; }
         location /private/ { auth_basic cache; auth_basic_user_file ${directory}/users; }
       }
     }`,
  );
  await startDaemon("nginx", ["-e", `${directory}/error.log`, "-c", `${directory}/nginx.conf`], port);
  return { url: `http://127.0.0.1:${port}`, data: `${directory}/data` };
}
