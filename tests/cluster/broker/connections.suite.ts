import { HANDLERS } from "@millrace/broker";
import {
  ApiVersions,
  decodeResponseFrame,
  ErrorCode,
  Fetch,
  ListOffsets,
  Metadata,
  Produce,
} from "@millrace/protocol";
import { expect, test } from "vitest";
import {
  batchOf,
  fetchFrom,
  fetchRequest,
  lengthPrefixed,
  listOffset,
  produce,
  produceRequest,
  until,
  valuesOf,
} from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

export function connectionSuite(fixture: BrokerFixture): void {
  test("every API is advertised at the versions that are offered, under header v0", async () => {
    const client = await fixture.connect();
    client.send(ApiVersions, 4, { clientSoftwareName: "test", clientSoftwareVersion: "1.0" });
    const body = (await client.nextFrame()).subarray(4);
    const offered = HANDLERS.handlers.map(({ api: { key, versions } }) => ({
      apiKey: key,
      minVersion: versions[0],
      maxVersion: versions[1],
    }));
    expect(ApiVersions.response.decode(body, 4).apiKeys).toEqual(offered.sort((a, b) => a.apiKey - b.apiKey));
  });

  test("an unknown ApiVersions version gets a v0 reply with our range, and the socket stays open", async () => {
    const client = await fixture.connect();
    const frame = client.frame(ApiVersions, 0, {});
    frame.writeInt16BE(99, 6);
    client.socket.write(frame);
    expect(decodeResponseFrame(ApiVersions, 0, await client.nextFrame()).response).toMatchObject({
      errorCode: ErrorCode.UNSUPPORTED_VERSION,
      apiKeys: [{ apiKey: ApiVersions.key, minVersion: 0, maxVersion: 5 }],
    });
    expect((await client.call(ApiVersions, 0, {})).errorCode).toBe(0);
  });

  test("pipelined produces of any size, codec and acks are appended and answered in order", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1, 2, 3]] });
    const values = Array.from({ length: 16 }, (_, i) =>
      `${i}`.padEnd([1, 900_000, 70_000, 3_000_000][i % 4] ?? 0, "."),
    );
    const replies = values.map((value, i) =>
      produce(client, topic, batchOf([value], { compression: i % 4 === 3 ? "gzip" : "none" }), {
        acks: i % 3 === 1 ? 1 : -1,
      }),
    );
    expect((await Promise.all(replies)).map(({ baseOffset }) => baseOffset)).toEqual(values.map((_, i) => i));
    const stored = valuesOf((await fetchFrom(client, topic, 0)).records);
    expect(stored.map((value, i) => value === values[i])).toEqual(values.map(() => true));
  });

  test("produces are appended while an earlier one waits for its replicas, and other requests wait their turn", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1, 2]] });
    fixture.cluster.broker(2).pause();
    const replies = [produce(client, topic, batchOf(["a"])), produce(client, topic, batchOf(["b"]))];
    const latest = listOffset(client, topic);
    try {
      await until(async () => (await fixture.metric("millrace_broker_records_in_total", `"${topic}"`)) === 2);
    } finally {
      fixture.cluster.broker(2).resume();
    }
    expect(await Promise.all(replies)).toMatchObject([{ baseOffset: 0 }, { baseOffset: 1 }]);
    expect((await latest).offset).toBe(2);
  });

  test("acks=0 gets no reply and leaves no hole in the reply queue", async () => {
    const { client, topic } = await fixture.topic();
    client.send(Produce, 9, produceRequest(topic, batchOf(["a"]), { acks: 0 }));
    expect((await produce(client, topic, batchOf(["b"]))).baseOffset).toBe(1);
  });

  test("acks=0 closes the connection on an error", async () => {
    const client = await fixture.connect();
    client.send(Produce, 9, produceRequest("missing", batchOf(["a"]), { acks: 0 }));
    await expect(client.nextFrame()).rejects.toThrow("closed");
  });

  test("what a client sends with acks=0 just before it closes is stored, even behind a slow request", async () => {
    const { client, topic } = await fixture.topic();
    const leaver = await fixture.connect();
    leaver.send(Fetch, 12, fetchRequest(topic, 0, { maxWaitMs: 600_000, minBytes: 1 }));
    for (const value of ["x".repeat(5_000_000), "b"]) {
      leaver.send(Produce, 9, produceRequest(topic, batchOf([value], { compression: "zstd" }), { acks: 0 }));
    }
    leaver.socket.end();
    await leaver.closed;
    expect((await listOffset(client, topic)).offset).toBe(2);
  });

  test("bytes left over after a request are ignored", async () => {
    const client = await fixture.connect();
    const request = client.frame(Metadata, 9, { topics: [] }).subarray(4);
    client.socket.write(lengthPrefixed(Buffer.concat([request, Buffer.alloc(3)])));
    expect(decodeResponseFrame(Metadata, 9, await client.nextFrame()).response.brokers).toHaveLength(3);
  });

  test("a request may come a byte at a time", async () => {
    const { client, topic } = await fixture.topic();
    for (const byte of client.frame(ListOffsets, 1, {
      topics: [{ name: topic, partitions: [{ timestamp: -1 }] }],
    })) {
      await new Promise((resolve) => client.socket.write(Buffer.of(byte), () => setImmediate(resolve)));
    }
    expect(decodeResponseFrame(ListOffsets, 1, await client.nextFrame()).response.topics).toMatchObject([
      { name: topic, partitions: [{ errorCode: 0, offset: 0 }] },
    ]);
  });
}
