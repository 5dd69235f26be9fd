// The aws and terraform extensions against the real tools, which are given no address but that of a mock on loopback.
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { lacks, lines, project } from "./support/project.ts";
import { serve } from "./support/servers.ts";

const SLOW = { timeout: 120_000 };
const pathOf = (tool) => spawnSync("sh", ["-c", `command -v ${tool}`], { encoding: "utf8" }).stdout.trim();
/** Debian has no Terraform, so unlike other tools it may be missing in CI. */
const lacksTerraform = pathOf("terraform") === "";

/** It has none of the user's settings, and one profile with dummy credentials. */
function isolated(machfile, files) {
  const app = project(machfile, {
    "../credentials": "[team]\naws_access_key_id = DUMMY\naws_secret_access_key = dummy\n",
    "../config": "[profile team]\nregion = eu-west-1\n",
    "../terraformrc": "",
    ...files,
  });
  for (const name of Object.keys(app.env)) if (/^(?:AWS|TF)_|_proxy$/i.test(name)) delete app.env[name];
  Object.assign(app.env, {
    CHECKPOINT_DISABLE: "1",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_SHARED_CREDENTIALS_FILE: app.path("../credentials"),
    AWS_CONFIG_FILE: app.path("../config"),
    TF_CLI_CONFIG_FILE: app.path("../terraformrc"),
    TF_CLI_ARGS: "-no-color",
  });
  return app;
}

test.skipIf(lacks("aws"))("aws: ips lists the running instances", SLOW, async () => {
  const instance = (tags, address) =>
    `<item><instancesSet><item><ipAddress>${address}</ipAddress><tagSet>${Object.entries(tags)
      .map(([key, value]) => `<item><key>${key}</key><value>${value}</value></item>`)
      .join("")}</tagSet></item></instancesSet></item>`;
  const instances = instance({ Team: "x", Name: "web" }, "192.0.2.1") + instance({}, "192.0.2.2");
  const asked = [];
  const { url } = await serve(async (request, response) => {
    const form = new URLSearchParams(Buffer.concat(await request.toArray()).toString());
    asked.push(
      form.get("Action"),
      form.get("Filter.1.Value.1"),
      /Credential=(\w+)/.exec(request.headers.authorization)[1],
    );
    response.end(
      `<DescribeInstancesResponse><reservationSet>${instances}</reservationSet></DescribeInstancesResponse>`,
    );
  });
  const app = isolated('{mach/import [[aws {aws-profile "team"}]]}', {
    // Older versions ignore AWS_ENDPOINT_URL, and would call the real service.
    "node_modules/.bin/aws": `#!/bin/sh\nexec '${pathOf("aws")}' --endpoint-url ${url} "$@"`,
  });
  expect(await app.ok("ips")).toBe(lines("web\t192.0.2.1", "None\t192.0.2.2"));
  expect(asked).toEqual(["DescribeInstances", "running", "DUMMY"]);
});

// `terraform_data` is built in, so no provider is downloaded.
const RESOURCE = 'variable "word" {}\nresource "terraform_data" "x" { input = var.word }\n';

test.skipIf(lacksTerraform)("terraform: each target works in a fresh checkout", SLOW, async () => {
  const app = isolated('{mach/import [[terraform {configs ["a b.tfvars"]}]]}', {
    "main.tf":
      'terraform {\n backend "local" {}\n}\nvariable "word" {}\nmodule "m" {\n source = "./m"\n word = var.word\n}',
    "m/main.tf": RESOURCE,
    "a b.tfvars": 'word = "hello"',
  });
  for (const [target, said] of [
    ["plan", '+ input  = "hello"'],
    ["apply", "1 added"],
    ["plan-destroy", "1 to destroy"],
  ]) {
    expect(await app.ok(target)).toContain(said);
    app.remove(".terraform");
  }
  expect((await app.mach("destroy")).status).toBe(1);
  expect(await app.ok("destroy", { env: { TF_CLI_ARGS_destroy: "-auto-approve" } })).toContain("1 destroyed");
});

test.skipIf(lacksTerraform)("terraform: with a bucket, the state goes to S3", SLOW, async () => {
  const objects = {};
  const { url } = await serve(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, url);
    if (searchParams.has("list-type")) return response.end("<ListBucketResult></ListBucketResult>");
    if (request.method === "PUT")
      objects[pathname] = { body: Buffer.concat(await request.toArray()), ...request.headers };
    const object = objects[pathname];
    if (!object) return response.writeHead(404).end("<Error><Code>NoSuchKey</Code></Error>");
    if (request.method === "PUT") return response.end();
    response.writeHead(200, { "content-length": object.body.length }).end(object.body);
  });
  const skipped = ["credentials_validation", "requesting_account_id", "metadata_api_check", "s3_checksum"];
  const s3 = {
    endpoints: { s3: url, sts: url, iam: url },
    use_path_style: true,
    ...Object.fromEntries(skipped.map((name) => [`skip_${name}`, true])),
  };
  const backend = JSON.stringify(JSON.stringify({ terraform: { backend: { s3 } } }));
  const app = isolated(
    `{mach/import [[terraform {bucket "states" aws-profile "team" state-key "my app"}]]
      tfjson {product "backend.tf.json" produce ${backend}}}`,
    { "main.tf": RESOURCE, "terraform.tfvars": 'word = "hello"' },
  );
  await app.ok("plan", "apply");
  const state = objects["/states/my%20app"];
  expect([String(state.body), state["x-amz-server-side-encryption"], state.authorization]).toEqual([
    expect.stringContaining('"hello"'),
    "AES256",
    expect.stringMatching(/Credential=DUMMY\/\d+\/eu-west-1\//),
  ]);
  app.remove(".terraform");
  expect(await app.ok("remote-config", "plan")).toContain("No changes.");
});
