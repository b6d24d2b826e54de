import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { METHODS } from "@millrace/gateway/testing";
import { releasePath } from "@millrace/runtime";
import { afterAll, beforeAll, expect, test } from "vitest";
import { examplesOf } from "../../harness/doc-examples.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";

const run = promisify(execFile);
let cluster: Cluster;

beforeAll(async () => {
  await ensureDebianPackage("curl");
  await ensureDebianPackage("jq");
  // curl learns that `grep` has gone only when it next has something to write.
  cluster = await startCluster({ settings: { "gateway.keepalive.ms": 100 } });
}, 600_000);
afterAll(() => cluster?.stop());

const PAGES = ["use/api.md", "use/rest-proxy.md"];

test.each(PAGES.flatMap((page) => examplesOf(page, "sh", () => cluster.gateway.grpc)))(
  "the example under $section prints what it says",
  async ({ code, output }) => {
    const script = code().replaceAll("localhost:8082", cluster.gateway.http);
    const env = { ...process.env, no_proxy: "*" };
    expect(await run("sh", ["-ec", script], { env })).toEqual({ stdout: output, stderr: "" });
  },
);

test("the page names every method", () => {
  const page = readFileSync(releasePath("docs", "use/api.md"), "utf8");
  expect([...METHODS.keys()].filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
