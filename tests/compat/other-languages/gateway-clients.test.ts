import { cpSync, mkdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { Client } from "@millrace/client";
import { releasePath } from "@millrace/runtime";
import { expect, test } from "vitest";
import { examplesOf } from "../../harness/doc-examples.ts";
import { useCluster } from "../../harness/index.ts";
import { grpcurlFolder, pythonFolder, run } from "./tools.ts";

const cluster = useCluster({ brokers: 1, gateways: 1 });
const example = (language, section) =>
  examplesOf("client.md", language, () => cluster.gateway.grpc).find((each) => each.section === section);
const pathWith = (folder) => ({ ...process.env, PATH: `${folder}${delimiter}${process.env.PATH}` });

test("a Python client generated from the protos produces and reads, as the docs show", async () => {
  const options = { cwd: join(cluster.dataDir, "python"), env: pathWith(await pythonFolder()) };
  mkdirSync(options.cwd);
  cpSync(releasePath("proto"), join(options.cwd, "proto"), { recursive: true });
  await run("sh", ["-c", example("sh", "Python").code()], options);
  const program = example("python", "Python");
  expect(program.output).not.toBe("");
  expect((await run("python", ["-c", program.code()], options)).stdout).toBe(program.output);
});

test("grpcurl produces through reflection, as the docs show", async () => {
  const { stdout } = await run("sh", ["-c", example("sh", "grpcurl").code()], {
    env: pathWith(await grpcurlFolder()),
  });
  expect(JSON.parse(stdout).results).toHaveLength(1);
  const client = new Client({ gateway: cluster.gateway.grpc });
  const values = [];
  for await (const { value } of client.read({ topic: "curled" })) values.push(value);
  await client.close();
  expect(values).toEqual(["hello"]);
});
