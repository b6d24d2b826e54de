import { readdirSync } from "node:fs";
import {
  APIS,
  ApiVersions,
  CreateTopics,
  DescribeConfigs,
  ErrorCode,
  Fetch,
  Metadata,
  Produce,
} from "@millrace/protocol";
import { withPayload, zstdBomb } from "@millrace/records/testing";
import { SeededRandom } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import {
  batchOf,
  fetchRequest,
  lengthPrefixed,
  listOffset,
  only,
  produce,
  produceRequest,
  until,
  type WireClient,
} from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

const MIB = 1024 * 1024;

function withInt32(frame: Buffer, at: number, value: number): Buffer {
  frame.writeInt32BE(value, at < 0 ? frame.length + at : at);
  return frame;
}

const BAD_FRAMES: Record<string, (client: WireClient, topic: string) => Buffer> = {
  "a negative size": () => withInt32(Buffer.alloc(4), 0, -1),
  "a size over socket.request.max.bytes": () => withInt32(Buffer.alloc(4), 0, 2 ** 31 - 1),
  "an HTTP request": () => Buffer.from("GET / HTTP/1.1\r\n\r\n"),
  "an empty frame": () => Buffer.alloc(4),
  "an unknown API": (client) => withInt32(client.frame(ApiVersions, 0, {}), 4, 9999 << 16),
  "an unknown version": (client) => withInt32(client.frame(Metadata, 1, {}), 4, (Metadata.key << 16) | 99),
  "a false count": (client) => withInt32(client.frame(Metadata, 1, { topics: [] }), -4, 2 ** 31 - 1),
  "a false length of records": (client, topic) =>
    withInt32(client.frame(Produce, 3, produceRequest(topic, null)), -4, 2 ** 30),
  "a produce that is cut short": (client, topic) =>
    lengthPrefixed(client.frame(Produce, 3, produceRequest(topic, batchOf(["a"]))).subarray(4, -1)),
};

export function badInputSuite(fixture: BrokerFixture): void {
  test.each(Object.entries(BAD_FRAMES))(
    "%s closes its own connection after the replies before it, and writes nothing",
    async (_name, make) => {
      const { client: bystander, topic } = await fixture.topic();
      const client = await fixture.connect();
      const earlier = produce(client, topic, batchOf(["good"]));
      client.socket.write(make(client, topic));
      client.send(Produce, 3, produceRequest(topic, batchOf(["behind the bad one"])));
      expect((await earlier).baseOffset).toBe(0);
      await expect(client.nextFrame()).rejects.toThrow("closed");
      expect((await listOffset(bystander, topic)).offset).toBe(1);
    },
  );

  test("random bytes as the body of any API get a reply or a closed connection, and no internal error", async () => {
    const random = new SeededRandom(3);
    for (const api of APIS) {
      for (const version of api.versions) {
        const client = await fixture.connect();
        const header = Buffer.of(0, api.key, 0, version, 0, 0, 0, 1, 0, 0);
        client.socket.end(lengthPrefixed(Buffer.concat([header, random.bytes(64).map((byte) => byte % 3)])));
        await client.closed;
      }
    }
    expect(fixture.cluster.broker(1).log()).not.toContain("could not be handled");
  });

  test("a decompression bomb is refused, and holds up no other client", async () => {
    const { client, topic } = await fixture.topic();
    const bombing = produce(
      await fixture.connect(),
      topic,
      withPayload(batchOf(["a"]), zstdBomb(8 * 1024 * MIB), "zstd"),
    );
    expect((await produce(client, topic, batchOf(["a"]))).baseOffset).toBe(0);
    expect(await bombing).toMatchObject({ errorCode: ErrorCode.MESSAGE_TOO_LARGE, baseOffset: -1 });
  });

  test("a topic name never becomes a path", async () => {
    const client = await fixture.connect();
    const { topics } = await client.call(CreateTopics, 7, {
      topics: [{ name: "../escaped", numPartitions: 1, replicationFactor: 1 }],
      timeoutMs: 30_000,
    });
    expect(only(topics).errorCode).toBe(ErrorCode.INVALID_TOPIC_EXCEPTION);
    expect((await produce(client, "../escaped", batchOf(["a"]))).errorCode).toBe(
      ErrorCode.UNKNOWN_TOPIC_OR_PARTITION,
    );
    expect(readdirSync(fixture.cluster.dataDir).filter((name) => name.includes("escaped"))).toEqual([]);
  });

  test("a consumer that asks for gigabytes and stops reading holds bounded memory, until it goes", async () => {
    const { client, topic } = await fixture.topic();
    for (let i = 0; i < 4; i++) await produce(client, topic, batchOf([Buffer.alloc(1_000_000)]));
    const stalled = await fixture.connect();
    stalled.socket.pause();
    for (let i = 0; i < 3000; i++) stalled.send(Fetch, 12, fetchRequest(topic, 0));
    const held = (): Promise<number> => fixture.metric("millrace_broker_network_memory_bytes");
    await until(async () => (await held()) > 32 * 1024);
    expect((await produce(client, topic, batchOf(["a"]))).errorCode).toBe(0);
    expect(await held()).toBeLessThan(MIB);
    await stalled.close();
    await until(async () => (await held()) === 0);
  });

  test("a small request cannot ask for the same large answer without end", async () => {
    const resources = Array.from({ length: 5000 }, () => ({
      resourceType: 4,
      resourceName: "1",
      configurationKeys: null,
    }));
    const { results } = await (await fixture.connect()).call(DescribeConfigs, 4, { resources });
    expect([results.length, results.filter(({ errorCode }) => errorCode === 0).length]).toEqual([5000, 101]);
  });
}
