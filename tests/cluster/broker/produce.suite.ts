import { OFFSETS_TOPIC } from "@millrace/metadata";
import { DescribeProducers, ErrorCode, InitProducerId, Produce } from "@millrace/protocol";
import { Batch, buildEndTxnMarker, COMPRESSIONS, compressionOf } from "@millrace/records";
import { altered, legacyMessage, produceCases } from "@millrace/records/testing";
import { expect, test } from "vitest";
import {
  batchOf,
  fetchFrom,
  listOffset,
  only,
  produce,
  produceRequest,
  valuesOf,
  type WireClient,
} from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

async function storedAt(client: WireClient, topic: string, offset: number): Promise<Buffer> {
  return (await fetchFrom(client, topic, offset, { partitionMaxBytes: 1 })).records ?? Buffer.alloc(0);
}

export function produceSuite(fixture: BrokerFixture): void {
  test("one reply names a bounded number of bad records, and the first of every batch", async () => {
    const { client, topic } = await fixture.topic({ configs: { "cleanup.policy": "compact" } });
    const partitionData = Array(30).fill({ index: 0, records: batchOf(Array(1000).fill("no key")) });
    const { responses } = await client.call(Produce, 9, {
      acks: 1,
      topicData: [{ name: topic, partitionData }],
    });
    expect(only(responses).partitionResponses.map(({ recordErrors }) => recordErrors.length)).toEqual([
      ...Array(10).fill(1000),
      ...Array(20).fill(1),
    ]);
  });

  test("every version of Produce stores its records, and legacy messages are converted", async () => {
    const { client, topic } = await fixture.topic();
    const versions = Array.from({ length: 12 }, (_, version) => version);
    for (const version of versions) {
      const value = Buffer.from(`${version}`);
      const records = version < 3 ? legacyMessage(version < 2 ? 0 : 1, { value }) : batchOf([value]);
      expect(await produce(client, topic, records, { version })).toMatchObject({
        errorCode: 0,
        baseOffset: version,
      });
    }
    expect(valuesOf((await fetchFrom(client, topic, 0)).records)).toEqual(versions.map(String));
  });

  test("a batch's leader epoch is overwritten, and only its producer id makes it idempotent", async () => {
    const { client, topic } = await fixture.topic();
    const batch = batchOf(["a"], {
      partitionLeaderEpoch: 77,
      producerId: -1,
      producerEpoch: 0,
      baseSequence: 0,
    });
    expect((await produce(client, topic, batch)).baseOffset).toBe(0);
    expect((await produce(client, topic, batch)).baseOffset).toBe(1);
    expect(Batch.partitionLeaderEpoch(await storedAt(client, topic, 0), 0)).toBe(0);
  });

  test("a wrong max timestamp is worked out again, with a new CRC", async () => {
    const { client, topic } = await fixture.topic();
    const timestamp = Date.now();
    await produce(
      client,
      topic,
      altered(batchOf(["a"], { timestamp }), (copy) => Batch.setMaxTimestamp(copy, 0, -1)),
    );
    const stored = await storedAt(client, topic, 0);
    expect([Batch.maxTimestamp(stored, 0), Batch.hasValidCrc(stored, 0)]).toEqual([timestamp, true]);
  });

  test("with LogAppendTime, a retry is told the time of the batch that was stored", async () => {
    const { client, topic } = await fixture.topic({ configs: { "message.timestamp.type": "LogAppendTime" } });
    const batch = batchOf(["a"], { timestamp: 5, producerId: 9, producerEpoch: 0, baseSequence: 0 });
    const first = await produce(client, topic, batch);
    expect(first.logAppendTimeMs).toBe(Batch.maxTimestamp(await storedAt(client, topic, 0), 0));
    expect(first.logAppendTimeMs).toBeGreaterThan(5);
    expect(await produce(client, topic, batch)).toEqual(first);
  });

  test("a new producer may start at any sequence, a bumped epoch at 0, and sequences wrap", async () => {
    const { client, topic } = await fixture.topic();
    const send = async (producerEpoch: number, baseSequence: number): Promise<number> =>
      (await produce(client, topic, batchOf(["a"], { producerId: 5, producerEpoch, baseSequence })))
        .errorCode;
    expect([await send(0, 2 ** 31 - 1), await send(0, 0), await send(1, 0)]).toEqual([0, 0, 0]);
    expect(await send(1, 5)).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
    expect(await send(0, 1)).toBe(ErrorCode.INVALID_PRODUCER_EPOCH);
  });

  test("an oversized batch, a keyless record on a compacted topic and a control batch are refused with offset -1", async () => {
    const { client, topic } = await fixture.topic({
      configs: { "max.message.bytes": "1000", "cleanup.policy": "compact" },
    });
    const marker = buildEndTxnMarker({
      producerId: 1,
      producerEpoch: 0,
      committed: true,
      coordinatorEpoch: 0,
      timestamp: Date.now(),
    });
    for (const [records, errorCode] of [
      [batchOf(["x".repeat(1000)]), ErrorCode.MESSAGE_TOO_LARGE],
      [batchOf(["no key"]), ErrorCode.INVALID_RECORD],
      [marker, ErrorCode.INVALID_RECORD],
    ] as const) {
      expect(await produce(client, topic, records, { transactionalId: "any" })).toMatchObject({
        errorCode,
        baseOffset: -1,
      });
    }
    expect((await listOffset(client, topic)).offset).toBe(0);
  });

  test("each kind of bad batch gets its error, and nothing of it is written", async () => {
    const configs = {
      "cleanup.policy": "compact",
      "max.message.bytes": "10000",
      "max.decompressed.message.bytes": "20000",
      "message.timestamp.before.max.ms": "3600000",
    };
    const { client, topic } = await fixture.topic({ configs });
    for (const { name, records, errorCode, apiVersion } of produceCases(Date.now()).filter(
      (each) => each.errorCode !== 0,
    )) {
      const answer = await produce(client, topic, records, { version: apiVersion, transactionalId: "any" });
      expect([name, answer.errorCode, answer.baseOffset]).toEqual([name, errorCode, -1]);
    }
    expect((await listOffset(client, topic)).offset).toBe(0);
  });

  test("a batch keeps its producer's codec and bytes, unless the topic names a codec", async () => {
    const { client, topic } = await fixture.topic();
    const { topic: zstdTopic } = await fixture.topic({ configs: { "compression.type": "zstd" } });
    for (const [offset, compression] of COMPRESSIONS.entries()) {
      const batch = batchOf(["abc".repeat(100)], { compression, baseOffset: 0, partitionLeaderEpoch: 0 });
      await Promise.all([produce(client, topic, batch), produce(client, zstdTopic, batch)]);
      expect((await storedAt(client, topic, offset)).subarray(8)).toEqual(batch.subarray(8));
      const converted = await storedAt(client, zstdTopic, offset);
      expect([compressionOf(converted, 0), valuesOf(converted)]).toEqual(["zstd", ["abc".repeat(100)]]);
    }
  });

  test("internal topics and unknown acks are refused", async () => {
    const { client, topic } = await fixture.topic();
    expect((await produce(client, OFFSETS_TOPIC, batchOf(["a"]))).errorCode).toBe(
      ErrorCode.INVALID_TOPIC_EXCEPTION,
    );
    expect((await produce(client, topic, batchOf(["a"]), { acks: 2 })).errorCode).toBe(
      ErrorCode.INVALID_REQUIRED_ACKS,
    );
  });

  test("a broker that is not the leader says who is, and where", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[2, 1]] });
    const { responses, nodeEndpoints } = await client.call(
      Produce,
      11,
      produceRequest(topic, batchOf(["a"])),
    );
    expect(only(only(responses).partitionResponses)).toMatchObject({
      errorCode: ErrorCode.NOT_LEADER_OR_FOLLOWER,
      currentLeader: { leaderId: 2, leaderEpoch: 0 },
    });
    expect(nodeEndpoints.map(({ host, port }) => `${host}:${port}`)).toEqual([
      fixture.cluster.broker(2).address(),
    ]);
  });

  test("a connection that floods a partition with producer ids is refused, and others are not", async () => {
    const { client, topic } = await fixture.topic();
    const firstOf = (producerId: number) => batchOf(["a"], { producerId, producerEpoch: 0, baseSequence: 0 });
    const template = firstOf(0);
    let acceptedCount = 0;
    for (let from = 0; from < 80_000; from += 10_000) {
      const partitionData = Array.from({ length: 10_000 }, (_, i) => ({
        index: 0,
        records: altered(template, (batch) => batch.writeBigInt64BE(BigInt(from + i), 43)),
      }));
      const request = { acks: 1, timeoutMs: 30_000, topicData: [{ name: topic, partitionData }] };
      const { partitionResponses } = only((await client.call(Produce, 9, request)).responses);
      acceptedCount += partitionResponses.filter(({ errorCode }) => errorCode === 0).length;
    }
    expect(acceptedCount).toBe(75_000);
    expect(await produce(client, topic, firstOf(90_000))).toMatchObject({
      errorCode: ErrorCode.NOT_ENOUGH_REPLICAS,
      errorMessage: expect.stringContaining("producer.ids.max"),
    });
    expect((await produce(client, topic, firstOf(40_000))).baseOffset).toBe(40_000);
    expect((await produce(await fixture.connect(), topic, firstOf(90_000))).baseOffset).toBe(75_000);

    const topics = [{ name: topic, partitionIndexes: Array(100).fill(0) }];
    const { partitions } = only((await client.call(DescribeProducers, 0, { topics })).topics);
    expect(partitions.map(({ activeProducers }) => activeProducers.length)).toEqual([
      75_001,
      ...Array(99).fill(0),
    ]);
  });

  test("no producer id is given out twice, over several brokers and blocks", async () => {
    const clients = [await fixture.connect(1), await fixture.connect(2)];
    const calls = clients.flatMap((client) =>
      Array.from({ length: 1200 }, () => client.call(InitProducerId, 4, { transactionalId: null })),
    );
    const ids = (await Promise.all(calls)).map(({ producerId }) => producerId);
    expect(new Set(ids.filter((id) => id >= 0)).size).toBe(2400);
  });
}
