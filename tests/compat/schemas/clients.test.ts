import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createTopic, WireClient } from "../../harness/index.ts";
import { buildGoProgram, nodeModulesWith, pythonWith } from "../../harness/install/index.ts";
import { ChildProgram } from "../../harness/java/index.ts";

// Each program takes BOOTSTRAP REGISTRY_URL PREFIX. For each format it writes to the topic PREFIX-FORMAT with one version
// of a schema and then with a second, and is refused a third. A client with empty caches then reads both records.
// The topics check schema ids, so the brokers' reading of the wire format is tested too.

const path = (name: string): string => fileURLToPath(new URL(`programs/${name}`, import.meta.url));
const text = (name: string): string => readFileSync(path(name), "utf8");
const ALL_FORMATS = ["avro", "protobuf", "json"];
let cluster: Cluster;

beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster.stop());

async function node(script: string, args: string[]): Promise<ChildProgram> {
  const folder = await nodeModulesWith("node-schemas", text("node/package.json"));
  // Confluent's package brings the clouds' key services, which must not look for credentials.
  const env = {
    NODE_PATH: `${folder}/node_modules`,
    AWS_EC2_METADATA_DISABLED: "true",
    METADATA_SERVER_DETECTION: "none",
  };
  return new ChildProgram(script, process.execPath, [path(`node/${script}`), ...args], env);
}

const CLIENTS = {
  "confluent-kafka": async (args: string[]) =>
    new ChildProgram("confluent-kafka", await pythonWith("python-schemas", text("python/requirements.txt")), [
      path("python/with_confluent_kafka.py"),
      ...args,
    ]),
  confluentinc: (args: string[]) => node("with-confluentinc.cjs", args),
  kafkajs: (args: string[]) => node("with-kafkajs.cjs", args),
  "franz-go": async (args: string[]) =>
    new ChildProgram("franz-go", await buildGoProgram("schemas", path("go")), args),
};

test.each(Object.keys(CLIENTS))("%s registers, evolves, produces and consumes", async (name) => {
  const formats = name === "franz-go" ? ["avro"] : ALL_FORMATS;
  const client = await WireClient.connect(cluster.bootstrap);
  for (const format of formats)
    await createTopic(client, `${name}-${format}`, {
      configs: { "confluent.value.schema.validation": "true" },
    });
  await client.close();
  const { stdout } = await (
    await CLIENTS[name]([cluster.bootstrap, cluster.schemaRegistryUrl, name])
  ).finish();
  expect(stdout.trim().split("\n")).toEqual(
    formats.flatMap((format) => [
      `${format} refused 409`,
      `${format} versions 1,2`,
      `${format} read first -`,
      `${format} read second noted`,
    ]),
  );
});
