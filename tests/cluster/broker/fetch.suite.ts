import { randomBytes } from "node:crypto";
import {
  DeleteRecords,
  type DeleteRecordsPartitionResult,
  ErrorCode,
  Fetch,
  ListOffsets,
  Produce,
} from "@millrace/protocol";
import { buildBatch, readRecords } from "@millrace/records";
import { expect, test } from "vitest";
import {
  batchOf,
  fetchFrom,
  listOffset,
  only,
  produce,
  until,
  valuesOf,
  type WireClient,
} from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

const FOR_EVER = { maxWaitMs: 600_000, minBytes: 1 };

async function deleteBefore(
  client: WireClient,
  name: string,
  offset: number,
): Promise<DeleteRecordsPartitionResult> {
  const request = { topics: [{ name, partitions: [{ partitionIndex: 0, offset }] }], timeoutMs: 30_000 };
  return only(only((await client.call(DeleteRecords, 2, request)).topics).partitions);
}

export function fetchSuite(fixture: BrokerFixture): void {
  test("every version of Fetch reads the same records, by name or by topic id", async () => {
    const { client, topic, topicId } = await fixture.topic();
    await produce(client, topic, batchOf(["a", "b"]));
    const partitions = [{ partitionMaxBytes: 1000 }];
    for (let version = 4; version <= 17; version++) {
      const { responses } = await client.call(Fetch, version, { topics: [{ topic, topicId, partitions }] });
      expect(valuesOf(only(only(responses).partitions).records)).toEqual(["a", "b"]);
    }
    const { responses } = await client.call(Fetch, 17, {
      topics: [{ topicId: "AAAAAAAAAAAAAAAAAAAAAg", partitions }],
    });
    expect(only(only(responses).partitions).errorCode).toBe(ErrorCode.UNKNOWN_TOPIC_ID);
  });

  test("records are empty and never null, on errors too", async () => {
    const { client, topic } = await fixture.topic();
    const empty = Buffer.alloc(0);
    expect(await fetchFrom(client, topic, 0)).toMatchObject({ errorCode: 0, records: empty });
    expect(await fetchFrom(client, topic, 1, FOR_EVER)).toMatchObject({
      errorCode: ErrorCode.OFFSET_OUT_OF_RANGE,
      records: empty,
    });
    expect(await fetchFrom(client, "missing", 0, FOR_EVER)).toMatchObject({
      errorCode: ErrorCode.UNKNOWN_TOPIC_OR_PARTITION,
      records: empty,
    });
  });

  test("an offset inside a batch gives the whole batch, and a reply is cut only between batches", async () => {
    const { client, topic } = await fixture.topic();
    const size = batchOf(["a", "b"]).length;
    for (const values of [
      ["a", "b"],
      ["c", "d"],
      ["e", "f"],
    ])
      await produce(client, topic, batchOf(values));
    const read = async (limits: object): Promise<string> =>
      valuesOf((await fetchFrom(client, topic, 1, limits)).records).join("");
    expect(await read({})).toBe("abcdef");
    expect(await read({ partitionMaxBytes: 3 * size - 1 })).toBe("abcd");
    expect(await read({ maxBytes: 2 * size })).toBe("abcd");
  });

  test("only the first batch of a reply may be over the limits", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1], [1], [1]] });
    for (const partition of [1, 2]) await produce(client, topic, batchOf([`p${partition}`]), { partition });
    const partitions = [0, 1, 2].map((partition) => ({ partition, partitionMaxBytes: 1 }));
    const { responses } = await client.call(Fetch, 12, { maxBytes: 1, topics: [{ topic, partitions }] });
    expect(only(responses).partitions.map(({ records }) => valuesOf(records))).toEqual([[], ["p1"], []]);
  });

  test("an empty reply carries the high watermark, last stable offset and log start offset", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1, 2, 3]] });
    await produce(client, topic, batchOf(["a", "b", "c"]));
    expect(await deleteBefore(client, topic, 2)).toMatchObject({ errorCode: 0, lowWatermark: 2 });
    expect(await fetchFrom(client, topic, 3, { maxWaitMs: 1, minBytes: 1 })).toMatchObject({
      highWatermark: 3,
      lastStableOffset: 3,
      logStartOffset: 2,
    });
    expect((await fetchFrom(client, topic, 1)).errorCode).toBe(ErrorCode.OFFSET_OUT_OF_RANGE);
  });

  test("DeleteRecords takes -1 for the high watermark, and refuses more than that or a compacted topic", async () => {
    const { client, topic } = await fixture.topic();
    await produce(client, topic, batchOf(["a", "b"]));
    expect((await deleteBefore(client, topic, 3)).errorCode).toBe(ErrorCode.OFFSET_OUT_OF_RANGE);
    expect((await deleteBefore(client, topic, -1)).lowWatermark).toBe(2);
    const compacted = await fixture.topic({ configs: { "cleanup.policy": "compact" } });
    expect((await deleteBefore(client, compacted.topic, 0)).errorCode).toBe(ErrorCode.POLICY_VIOLATION);
  });

  test("an offset between the high watermark and the log's end gets an empty reply", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1, 2]] });
    fixture.cluster.broker(2).pause();
    try {
      const unreplicated = await produce(client, topic, batchOf(["a", "b"]), { timeoutMs: 20 });
      expect(unreplicated).toMatchObject({ errorCode: ErrorCode.REQUEST_TIMED_OUT, baseOffset: -1 });
      for (const offset of [0, 1, 2]) {
        expect(await fetchFrom(client, topic, offset)).toMatchObject({
          errorCode: 0,
          highWatermark: 0,
          records: Buffer.alloc(0),
        });
      }
      expect((await fetchFrom(client, topic, 3)).errorCode).toBe(ErrorCode.OFFSET_OUT_OF_RANGE);
    } finally {
      fixture.cluster.broker(2).resume();
    }
  });

  test("a fetch waits until minBytes have come, over all its partitions", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1], [1]] });
    const producer = await fixture.connect();
    const partitions = [0, 1].map((partition) => ({ partition, partitionMaxBytes: 10_000 }));
    const fetching = client.call(Fetch, 12, { ...FOR_EVER, minBytes: 1000, topics: [{ topic, partitions }] });
    for (const partition of [0, 1]) await produce(producer, topic, batchOf(["x".repeat(500)]), { partition });
    expect(
      only((await fetching).responses).partitions.map(({ records }) => valuesOf(records).length),
    ).toEqual([1, 1]);
  });

  test.each([
    [1, "with sendfile"],
    [2, "on the portable path"],
  ])("a reply far larger than the socket's buffer arrives whole from broker %i, %s", async (id) => {
    const { topic } = await fixture.topic({ replicas: [[id], [id], [id]] });
    const client = await fixture.connect(id);
    const values = [900_000, 100, 70_000].map((size) => Array.from({ length: 12 }, () => randomBytes(size)));
    for (const [partition, list] of values.entries()) {
      await Promise.all(list.map((value) => produce(client, topic, batchOf([value]), { partition })));
    }
    const partitions = [0, 1, 2].map((partition) => ({ partition, partitionMaxBytes: 2 ** 30 }));
    const { responses } = await client.call(Fetch, 12, { topics: [{ topic, partitions }] });
    for (const { partitionIndex, records } of only(responses).partitions) {
      const read = [...readRecords(records ?? Buffer.alloc(0))].flatMap(({ value }) => value ?? []);
      expect(Buffer.concat(read).equals(Buffer.concat(values[partitionIndex] ?? []))).toBe(true);
    }
    expect(fixture.cluster.broker(id).log()).not.toContain("sendfile is not available");
    await until(async () => (await fixture.metric("millrace_broker_network_memory_bytes", "", id)) === 0);
  });

  test("an unknown isolation level is refused, not taken for read_uncommitted", async () => {
    const { client, topic } = await fixture.topic();
    expect((await fetchFrom(client, topic, 0, { isolationLevel: 2 })).errorCode).toBe(
      ErrorCode.INVALID_REQUEST,
    );
    expect((await listOffset(client, topic, { isolationLevel: 2 })).errorCode).toBe(
      ErrorCode.INVALID_REQUEST,
    );
  });

  test("compaction leaves something to fetch at the last offset", async () => {
    const configs = { "cleanup.policy": "compact", "segment.ms": "1", "min.cleanable.dirty.ratio": "0" };
    const { client, topic } = await fixture.topic({ configs });
    const startMs = Date.now() - 60_000;
    for (const i of [0, 1, 2, 3]) {
      const records = buildBatch([{ key: "k", value: `${i}` }], { timestamp: startMs + 1000 * i });
      await client.call(Produce, 11, { acks: 1, topicData: [{ name: topic, partitionData: [{ records }] }] });
    }
    await until(async () => valuesOf((await fetchFrom(client, topic, 0)).records)[0] !== "0");
    expect((await listOffset(client, topic)).offset).toBe(4);
    expect(valuesOf((await fetchFrom(client, topic, 3)).records).at(-1)).toBe("3");
  });

  test("ListOffsets finds the first record at or after a time, and gives -1 when there is none", async () => {
    const { client, topic } = await fixture.topic();
    const at = Date.now();
    await produce(
      client,
      topic,
      buildBatch(
        [0, 30, 20].map((delta) => ({ value: "v", timestamp: at + delta })),
        { compression: "gzip" },
      ),
    );
    expect(await listOffset(client, topic, { timestamp: at + 1 })).toMatchObject({
      offset: 1,
      timestamp: at + 30,
      leaderEpoch: 0,
    });
    expect(await listOffset(client, topic, { timestamp: at + 31 })).toMatchObject({
      errorCode: 0,
      offset: -1,
      timestamp: -1,
    });
    expect(await listOffset(client, topic, { timestamp: -3 })).toMatchObject({
      offset: 1,
      timestamp: at + 30,
    });
    expect((await listOffset(client, topic, { timestamp: -2 })).offset).toBe(0);
    expect((await listOffset(client, topic, { version: 0 })).oldStyleOffsets).toEqual([3]);
    const twice = await client.call(ListOffsets, 7, { topics: [{ name: topic, partitions: [{}, {}] }] });
    expect(only(twice.topics).partitions.map(({ errorCode }) => errorCode)).toEqual([42, 42]);
  });
}
