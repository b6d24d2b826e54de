import { randomBytes } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { buffer as readAll } from "node:stream/consumers";
import { Client, serializers } from "@millrace/client";
import { buildBatch, COMPRESSIONS, readBatch } from "@millrace/records";
import { expect, onTestFinished, test } from "vitest";
import { openHttp } from "../../cluster/gateway/http.ts";
import { outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import {
  batchOf,
  createTopic,
  fetchFrom,
  listOffset,
  produce,
  until,
  useCluster,
  WireClient,
} from "../../harness/index.ts";

const RECORD_BYTES = 140_000_000;
const LIMIT_BYTES = RECORD_BYTES + 60_000_000;
const RANDOM = randomBytes(RECORD_BYTES);

const cluster = useCluster({
  gateways: 1,
  settings: {
    "message.max.bytes": LIMIT_BYTES,
    "socket.request.max.bytes": LIMIT_BYTES,
    "log.cleaner.backoff.ms": 100,
  },
});

async function connect(brokerId) {
  const client = await WireClient.connect(cluster.broker(brokerId).address());
  onTestFinished(() => client.close());
  return client;
}

function storedBytes(brokerId, topic) {
  const folder = join(cluster.broker(brokerId).logDirs[0], `${topic}-0`);
  const segments = readdirSync(folder).filter((name) => name.endsWith(".log"));
  return segments.reduce(
    (sum, name) => sum + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  );
}

async function valueAt(client, topic, offset) {
  const { records } = await fetchFrom(client, topic, offset, { partitionMaxBytes: 1024 });
  return readBatch(records)[0].value;
}

/** The status, the length and the last bytes of a reply that no string could hold. */
async function outline(path) {
  const response = await openHttp("GET", `${cluster.gateway.http}${path}`);
  let [length, tail] = [0, ""];
  for await (const chunk of response) {
    length += chunk.length;
    tail = (tail + chunk.subarray(-200)).slice(-200);
  }
  return { status: response.statusCode, length, tail };
}

test("large records from two producers at once reach every replica, and so does the record after them", async () => {
  const clients = [await connect(1), await connect(1)];
  await createTopic(clients[0], "large", { replicas: [[1, 2, 3]], configs: { "min.insync.replicas": "3" } });
  const results = await Promise.all(clients.map((client) => produce(client, "large", batchOf([RANDOM]))));
  expect(results).toMatchObject([{ errorCode: 0 }, { errorCode: 0 }]);
  expect(await produce(clients[0], "large", batchOf(["after"]))).toMatchObject({
    errorCode: 0,
    baseOffset: 2,
  });
  expect([2, 3].map((id) => storedBytes(id, "large"))).toEqual([1, 1].map((id) => storedBytes(id, "large")));
  expect((await valueAt(clients[0], "large", 1)).equals(RANDOM)).toBe(true);
});

test("the client reads them through the gateway, alone and in a group", async () => {
  const client = new Client({ gateway: cluster.gateway.grpc });
  onTestFinished(() => client.close());
  const options = { valueSerializer: serializers.bytes, from: "earliest", maxRecords: 3 };
  for (const open of [
    () => client.read({ topic: "large", ...options }),
    () => client.subscribe({ group: "g", topics: ["large"], ...options }),
  ]) {
    const seen = [];
    for await (const { value } of open())
      seen.push(RANDOM.equals(value) ? "large" : Buffer.from(value).toString());
    expect(seen).toEqual(["large", "large", "after"]);
  }
});

test.each(COMPRESSIONS.slice(1))(
  "a record that %s makes small is taken, searched and read",
  async (compression) => {
    const client = await connect(1);
    await createTopic(client, compression);
    const zeros = Buffer.alloc(RECORD_BYTES);
    expect(await produce(client, compression, batchOf([zeros], { compression }))).toMatchObject({
      errorCode: 0,
    });
    expect(await listOffset(client, compression, { timestamp: 1 })).toMatchObject({
      errorCode: 0,
      offset: 0,
    });
    expect((await valueAt(client, compression, 0)).equals(zeros)).toBe(true);
  },
);

test("REST sends a record whose JSON is longer than any string", async () => {
  // Each zero is escaped as six characters.
  const text = await outline("/topics/zstd/records?format=text");
  expect(text).toMatchObject({
    status: 200,
    tail: expect.stringMatching(/u0000","partition":0,"offset":0,.*}]$/),
  });
  expect(text.length).toBeGreaterThan(6 * RECORD_BYTES);
  const response = await openHttp("POST", `${cluster.gateway.http}/v1/Read`, {
    body: { topic: "large", maxRecords: 1 },
  });
  const body = await readAll(response);
  const start = body.indexOf('"value":"') + '"value":"'.length;
  expect(body.indexOf('"', start) - start).toBe(4 * Math.ceil(RECORD_BYTES / 3));
  expect(body.toString("latin1", start + 4_000_000, start + 4_000_400)).toBe(
    RANDOM.toString("base64", 3_000_000, 3_000_300),
  );
});

test("the command prints one as JSON", async () => {
  const env = { MILLRACE_GATEWAY: cluster.gateway.grpc };
  const line = await outputOf(
    runCommand("consume --topic large --from-beginning --max-messages 1 --json", { env }),
  );
  expect(Buffer.from(JSON.parse(line).valueBase64, "base64").equals(RANDOM)).toBe(true);
});

test("compaction rewrites a large compressed batch, though the topic's limit was lowered since", async () => {
  const client = await connect(1);
  const configs = { "cleanup.policy": "compact", "segment.ms": "1", "min.cleanable.dirty.ratio": "0" };
  await createTopic(client, "compacted", { configs });
  const now = Date.now() - 1000;
  const records = [
    { key: "a", value: "old" },
    { key: "b", value: Buffer.alloc(RECORD_BYTES) },
  ];
  expect(
    await produce(client, "compacted", buildBatch(records, { compression: "zstd", timestamp: now })),
  ).toMatchObject({ errorCode: 0 });
  const env = { MILLRACE_GATEWAY: cluster.gateway.grpc };
  await outputOf(
    runCommand("configs --alter --topic compacted --add-config max.message.bytes=1000", { env }),
  );
  for (const lag of [100, 200])
    await produce(client, "compacted", buildBatch([{ key: "a", value: "new" }], { timestamp: now + lag }));
  await until(async () => (await valueAt(client, "compacted", 0)).length === RECORD_BYTES);
});

test("a replica that was down catches up over one, and keeps it through a crash", async () => {
  const leader = await connect(1);
  await createTopic(leader, "behind", { replicas: [[1, 3]] });
  await cluster.broker(3).kill();
  expect(await produce(leader, "behind", batchOf([RANDOM]), { acks: 1 })).toMatchObject({ errorCode: 0 });
  await cluster.broker(3).start();
  await until(() => storedBytes(3, "behind") === storedBytes(1, "behind"));
  await cluster.broker(3).kill();
  await cluster.broker(3).start();
  expect(storedBytes(3, "behind")).toBe(storedBytes(1, "behind"));
});
