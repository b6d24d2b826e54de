import { execFile } from "node:child_process";
import { cpSync, mkdirSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { Client } from "@millrace/client";
import { releasePath } from "@millrace/runtime";
import { expect, test } from "vitest";
import { examplesOf } from "../../harness/doc-examples.ts";
import { useCluster } from "../../harness/index.ts";
import { installGoCommand, pythonWith } from "../../harness/install/index.ts";

const GRPCURL = "github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.4";
const GRPCIO_TOOLS = "grpcio-tools>=1.60,<2";

const run = promisify(execFile);
const cluster = useCluster({ brokers: 1, gateways: 1 });
const example = (language, section) =>
  examplesOf("use/client.md", language, () => cluster.gateway.grpc).find((each) => each.section === section);
const pathWith = (folder) => ({ ...process.env, PATH: `${folder}${delimiter}${process.env.PATH}` });

test("a Python client generated from the protos produces and reads, as the docs show", async () => {
  const python = await pythonWith("grpcio-tools", GRPCIO_TOOLS);
  const options = { cwd: join(cluster.dataDir, "python"), env: pathWith(dirname(python)) };
  mkdirSync(options.cwd);
  cpSync(releasePath("proto"), join(options.cwd, "proto"), { recursive: true });
  await run("sh", ["-c", example("sh", "Python").code()], options);
  const program = example("python", "Python");
  expect(program.output).not.toBe("");
  expect((await run("python", ["-c", program.code()], options)).stdout).toBe(program.output);
});

test("grpcurl produces through reflection, as the docs show", async () => {
  const { stdout } = await run("sh", ["-c", example("sh", "grpcurl").code()], {
    env: pathWith(await installGoCommand("grpcurl", GRPCURL)),
  });
  expect(JSON.parse(stdout).results).toHaveLength(1);
  const client = new Client({ gateway: cluster.gateway.grpc });
  const values = [];
  for await (const { value } of client.read({ topic: "curled" })) values.push(value);
  await client.close();
  expect(values).toEqual(["hello"]);
});
