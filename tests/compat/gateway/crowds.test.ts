import { setMaxListeners } from "node:events";
import { connect as connectHttp2 } from "node:http2";
import { Client } from "@millrace/client";
import { describe, expect, onTestFinished, test } from "vitest";
import { Follower, Grpc, numbered, RPCS, refusal } from "../../cluster/gateway/clients.ts";
import { http } from "../../cluster/gateway/http.ts";
import { type ProcessCluster, until, useCluster } from "../../harness/index.ts";

const MIB = 1024 * 1024;

function connect({ gateway }: ProcessCluster): Grpc {
  const grpc = new Grpc(gateway.grpc);
  onTestFinished(() => grpc.client.close());
  return grpc;
}

async function gauge(cluster: ProcessCluster, name: string): Promise<number> {
  const gateway = cluster.processes().find(({ role }) => role === "gateway");
  const line = (await gateway.metrics())
    .split("\n")
    .find((each) => each.startsWith(`millrace_gateway_${name} `));
  return Number(line.split(" ").at(-1));
}

/** All at once could stall a busy machine's gateway past the short timeouts of a test cluster. */
async function inFifties<Item>(count: number, open: () => Promise<Item>): Promise<Item[]> {
  const items: Item[] = [];
  while (items.length < count)
    items.push(...(await Promise.all(Array.from({ length: Math.min(count - items.length, 50) }, open))));
  return items;
}

describe("a gateway with the default limits", () => {
  const cluster = useCluster({ brokers: 1, gateways: 1, settings: { "gateway.keepalive.ms": 3000 } });
  const openStreams = () => gauge(cluster, 'open_calls{kind="stream"}');

  test("keeps a plain gRPC client's stream while that client cancels 1,100 others", async () => {
    const grpc = connect(cluster);
    await grpc.call("CreateTopic", { topic: "plain" });
    const [kept, ...others] = await inFifties(1101, async () => {
      const follower = new Follower(grpc, { topic: "plain" });
      return until(() => follower.isStarted && follower);
    });
    for (const { stream } of others) stream.cancel();
    await until(async () => (await openStreams()) === 1);
    // The connection is closing by now, and must outlast the gateway's next ping.
    const pingedAtMs = Date.now() + 3500;
    await until(() => Date.now() > pingedAtMs);
    await grpc.produce("plain", ["after"]);
    expect(await Promise.race([kept.ended, until(() => kept.records.length)])).toBe(1);
    kept.stream.cancel();
  });

  test("keeps the typed client's read, with no reconnection, while it cancels thousands of others", async () => {
    const lost: unknown[] = [];
    const client = new Client({ gateway: cluster.gateway.grpc, onDisconnect: (error) => lost.push(error) });
    onTestFinished(() => client.close());
    const producer = client.producer({ topic: "typed" });
    await producer.send({ value: "0" });
    const follow = (signal?: AbortSignal) =>
      client.read({ topic: "typed", from: "earliest", follow: true, signal })[Symbol.asyncIterator]();
    const kept = follow();
    await kept.next();
    for (const round of ["1", "2"]) {
      const aborter = new AbortController();
      setMaxListeners(0, aborter.signal);
      await inFifties(1100, () => follow(aborter.signal).next());
      aborter.abort();
      await producer.send({ value: round });
      expect((await kept.next()).value.value).toBe(round);
    }
    expect(lost).toEqual([]);
    await kept.return();
  });

  test("takes the typed client's records for 1,100 new topics", async () => {
    const client = new Client({ gateway: cluster.gateway.grpc });
    onTestFinished(() => client.close());
    const topics = numbered(1100, "new-");
    const written = await client
      .producer({ timeoutMs: 300_000 })
      .sendBatch(topics.map((topic) => ({ topic, value: "x" })));
    expect(written.map(({ topic, offset }) => [topic, offset])).toEqual(topics.map((topic) => [topic, 0]));
  });
});

describe("a gateway with 32 MiB for its calls", () => {
  const cluster = useCluster({
    brokers: 1,
    gateways: 1,
    settings: { "gateway.max.buffered.bytes": 32 * MIB },
  });
  const heldBytes = () => gauge(cluster, "buffered_bytes");

  test("serves a load of readers, which want five times that, in turn", async () => {
    const grpc = connect(cluster);
    for (let batch = 0; batch < 20; batch++) await grpc.produce("large", ["x".repeat(200_000)]);
    const reads = await Promise.all(Array.from({ length: 40 }, () => grpc.read({ topic: "large" })));
    expect(reads.map(({ length }) => length)).toEqual(Array(40).fill(20));
    await expect.poll(heldBytes).toBe(0);
  });

  test("still delivers a record that is larger than its memory allows for", async () => {
    const grpc = connect(cluster);
    await grpc.call("CreateTopic", {
      topic: "huge",
      configs: [{ name: "max.message.bytes", value: `${16 * MIB}` }],
    });
    await grpc.produce("huge", ["x".repeat(15 * MIB)]);
    expect((await grpc.read({ topic: "huge" }))[0].value.length).toBe(15 * MIB);
  });

  test("ends readers that do not read, and serves one that does", async () => {
    const grpc = connect(cluster);
    const stalled = Array.from({ length: 200 }, () =>
      grpc
        .open("Read")
        .end({ topic: "large" })
        .on("error", () => {}),
    );
    const openStreams = () => gauge(cluster, 'open_calls{kind="stream"}');
    await until(async () => (await openStreams()) === 200);
    await until(async () => (await openStreams()) < 100);
    expect(await heldBytes()).toBeLessThanOrEqual(32 * MIB);
    expect(await connect(cluster).read({ topic: "large" })).toHaveLength(20);
    for (const stream of stalled) stream.cancel();
    await expect.poll(heldBytes).toBe(0);
  });

  test("counts the records that a poll gathers while it waits for more", async () => {
    const body = { format: "binary", "auto.offset.reset": "earliest", "fetch.min.bytes": 8 * MIB };
    const { base_uri } = (await http("POST", `${cluster.gateway.http}/consumers/waiting`, { body })).json;
    const partitions = [{ topic: "large", partition: 0 }];
    await http("POST", `${base_uri}/assignments`, { body: { partitions } });
    const poll = http("GET", `${base_uri}/records?timeout=3000`);
    await expect.poll(heldBytes).toBeGreaterThanOrEqual(20 * 200_000);
    expect((await poll).json).toHaveLength(20);
    await expect.poll(heldBytes).toBeLessThan(200_000);
    await http("DELETE", base_uri);
    await expect.poll(heldBytes).toBe(0);
  });

  test("ends uploads that never finish", async () => {
    const session = connectHttp2(`http://${cluster.gateway.grpc}`, { maxSessionMemory: 1000 });
    onTestFinished(() => session.destroy());
    const unfinished = Buffer.alloc(8 * MIB);
    unfinished.writeUInt32BE(10 * MIB, 1);
    const statuses: unknown[] = [];
    for (let count = 0; count < 8; count++) {
      const headers = { ":method": "POST", ":path": RPCS.Produce.path, "content-type": "application/grpc" };
      const stream = session.request(headers).on("error", () => {});
      stream.on("response", (answer) => statuses.push(answer["millrace-field"])).write(unfinished);
    }
    await until(() => statuses.length >= 4);
    expect(new Set(statuses)).toEqual(new Set(["gateway.max.buffered.bytes"]));
  });

  test("refuses a small request that would be huge as objects, over HTTP and gRPC", async () => {
    const records = Array(400_000).fill({});
    const { status, text } = await http("POST", `${cluster.gateway.http}/v1/Produce`, {
      body: { topic: "t", records },
    });
    expect([status, text]).toEqual([429, expect.stringContaining("gateway.max.buffered.bytes")]);
    expect(await refusal(connect(cluster).call("Produce", { topic: "t", records }))).toEqual({
      code: "RESOURCE_EXHAUSTED",
      field: "gateway.max.buffered.bytes",
    });
    await expect.poll(heldBytes).toBe(0);
  });
});
