import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { releasePath } from "@millrace/runtime";
import { transform } from "esbuild";
import { afterAll, beforeAll, expect, test } from "vitest";
import { errorOf, outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { examplesOf } from "../../harness/doc-examples.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";

const run = promisify(execFile);
const env = { ...process.env, no_proxy: "*" };
let cluster: Cluster;

beforeAll(async () => {
  await ensureDebianPackage("curl");
  await ensureDebianPackage("jq");
  cluster = await startCluster();
}, 600_000);
afterAll(() => cluster?.stop());

const page = readFileSync(releasePath("docs", "use/queues.md"), "utf8");
const positionOf = ({ section }) => page.indexOf(`## ${section}\n`);
const examples = ["sh", "ts"]
  .flatMap((language) =>
    examplesOf("use/queues.md", language, () => cluster.gateway.grpc).map((each) => ({ ...each, language })),
  )
  .filter(({ output }) => output !== "")
  .sort((a, b) => positionOf(a) - positionOf(b));

async function runExample(language: string, code: string) {
  if (language === "ts") {
    const bundle = pathToFileURL(releasePath("dist", "client.js")).href;
    const program = await transform(code.replace("millrace/client", bundle), { loader: "ts" });
    return run(process.execPath, ["--input-type=module", "-e", program.code], { env });
  }
  const command =
    'node="$1" main="$2" gateway="$3"; millrace() { "$node" "$main" "$@" --gateway "$gateway"; }';
  const script = `${command}\n${code.replaceAll("localhost:8082", cluster.gateway.http)}`;
  return run(
    "sh",
    ["-ec", script, "sh", process.execPath, releasePath("bin", "millrace.js"), cluster.gateway.grpc],
    { env },
  );
}

test("the guide has its examples", () => {
  expect(examples.map(({ language }) => language)).toEqual(["sh", "ts", "sh", "sh", "sh"]);
});

test.each(examples)("the example under $section prints what it says", async ({ language, code, output }) => {
  expect((await runExample(language, code())).stdout).toBe(output);
});

test("the command shows the guide's queue, resets it only when told to, and deletes it", async () => {
  const queues = (line: string) => runCommand(`queues ${line} --gateway ${cluster.gateway.grpc}`, {});
  const lastRow = async (line: string) =>
    (await outputOf(queues(line))).trim().split("\n").at(-1)?.split(/ +/);
  expect(await lastRow("--reset --queue mail --to-latest")).toEqual(["mail", "emails", "0", "2", "4", "0"]);
  expect(await lastRow("--describe")).toEqual(["mail", "0", "0", "1", "0", "-"]);
  await outputOf(queues("--reset --queue mail --to-offset 3 --execute"));
  expect((await lastRow("--describe --partitions"))?.slice(0, 7)).toEqual([
    "mail",
    "emails",
    "0",
    "3",
    "1",
    "0",
    "0",
  ]);
  expect(await errorOf(queues("--reset --queue mail"))).toContain("--to-earliest");
  expect(await outputOf(queues("--delete --queue mail"))).toBe("Deleted queue mail.\n");
  expect(await outputOf(queues("--list"))).toBe("");
});
