import { createHash } from "node:crypto";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { until } from "@millrace/runtime/testing";
import { Kafka, logLevel, Partitioners } from "kafkajs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type AnyMessage, Follower, Grpc, numbered, refusal, Subscriber, textsOf } from "./clients.ts";

let cluster: Cluster;
let api: Grpc;
let kafka: Kafka;

beforeAll(async () => {
  cluster = await startCluster({
    settings: { "gateway.heartbeat.interval.ms": 50, "auto.create.topics.enable": false },
  });
  api = new Grpc(cluster.gateway.grpc);
  kafka = new Kafka({ brokers: [...cluster.brokers], logLevel: logLevel.NOTHING });
});
afterAll(async () => {
  api.client.close();
  await cluster.stop();
});

const bytes = (text: string) => Buffer.from(text);
const create = (topic: string, partitionCount = 1, configs: Record<string, string> = {}) =>
  api.call("CreateTopic", {
    topic,
    partitionCount,
    configs: Object.entries(configs).map(([name, value]) => ({ name, value })),
  });
const committed = async (group: string) =>
  (await api.call("DescribeGroup", { group })).group.partitions.map((at: AnyMessage) => at.committedOffset);

describe("produce and read", () => {
  test.each(["NONE", "GZIP", "SNAPPY", "LZ4", "ZSTD"])(
    "keys, headers, times, nulls and empty values survive %s",
    async (codec) => {
      await create(codec);
      const records = [
        {
          key: bytes("k"),
          value: bytes("v"),
          timestampMs: 1000,
          headers: [{ key: "h", value: bytes("1") }, { key: "h" }],
        },
        { key: bytes(""), value: bytes("") },
        {},
      ];
      await api.call("Produce", { topic: codec, records, options: { compression: `COMPRESSION_${codec}` } });
      const read = await api.read({ topic: codec });
      expect(read).toMatchObject(records);
      expect([read[2].key, read[2].value, read[0].headers[1].value]).toEqual([
        undefined,
        undefined,
        undefined,
      ]);
    },
  );

  test("a key lands where a Java-compatible partitioner puts it", async () => {
    await create("keyed", 7);
    const keys = numbered(40, "key-");
    const { results } = await api.call("Produce", {
      topic: "keyed",
      records: keys.map((key) => ({ key: bytes(key) })),
    });
    const partitionMetadata = numbered(7).map((id) => ({ partitionId: Number(id), leader: 1 })) as AnyMessage;
    const expected = keys.map((key) =>
      Partitioners.DefaultPartitioner()({ topic: "keyed", partitionMetadata, message: { key, value: "" } }),
    );
    expect(results.map((result: AnyMessage) => result.partition)).toEqual(expected);
  });

  test("a partly failed batch says which records were written", async () => {
    await create("strict", 1, { "cleanup.policy": "compact", "max.message.bytes": "2000" });
    const key = bytes("k");
    const records = [
      { key, value: bytes("a") },
      { value: bytes("no key") },
      { key, value: Buffer.alloc(3000) },
      { key, partition: 5 },
      { topic: "absent" },
      { key, value: bytes("b") },
    ];
    const { results, failedCount } = await api.call("Produce", { topic: "strict", records });
    expect(
      results.map(({ offset, failure }: AnyMessage) =>
        failure ? `${failure.code} ${failure.field} ${failure.outcomeUnknown}` : offset,
      ),
    ).toEqual([
      0,
      "INVALID_ARGUMENT records[1] false",
      "INVALID_ARGUMENT records[2] false",
      "NOT_FOUND records[3].partition false",
      "NOT_FOUND records[4].topic false",
      1,
    ]);
    expect(failedCount).toBe(4);
    expect(textsOf(await api.read({ topic: "strict" }))).toEqual(["a", "b"]);
  });

  test("a stream answers each request in order, and keeps the order of records", async () => {
    await create("streamed", 3);
    const requests = numbered(300).map((value) => ({
      topic: "streamed",
      records: [{ value: bytes(value) }],
      options: { lingerMs: 2 },
    }));
    const responses = await api.stream("ProduceStream", ...requests);
    expect(responses.map(({ results }) => String(results[0].offset))).toEqual(numbered(300));
    expect(textsOf(await api.read({ topic: "streamed" }))).toEqual(numbered(300));
  });

  test("records with no key stay in one partition across a stream's requests, and move on after 256 KiB", async () => {
    await create("keyless", 3);
    const request = { topic: "keyless", records: [{ value: Buffer.alloc(100_000) }] };
    const responses = await api.stream("ProduceStream", ...Array(9).fill(request));
    const partitions = responses.map(({ results }) => results[0].partition);
    expect(partitions).toEqual([...new Set(partitions)].flatMap((partition) => Array(3).fill(partition)));
  });

  test("ACKS_NONE answers with no offset while the record lingers, and the record is still written", async () => {
    await create("unacked");
    const send = (value: string, lingerMs: number) =>
      api.call("Produce", {
        topic: "unacked",
        records: [{ value: bytes(value) }],
        options: { acks: "ACKS_NONE", lingerMs },
      });
    expect((await send("first", 10_000)).results).toMatchObject([
      { partition: 0, offset: -1, failure: null },
    ]);
    expect(await api.read({ topic: "unacked" })).toEqual([]);
    await send("second", 0);
    await until(async () => (await api.read({ topic: "unacked" })).length === 2);
    expect(textsOf(await api.read({ topic: "unacked" }))).toEqual(["first", "second"]);
  });

  test("idle readers of several topics each get their own records, once", async () => {
    const topics = numbered(20, "idle");
    await Promise.all(topics.map((topic) => create(topic)));
    const followers = [...topics, ...topics].map((topic) => new Follower(api, { topic }));
    await until(() => followers.every(({ isStarted }) => isStarted));
    for (const { stream } of followers.splice(30)) stream.cancel();
    for (const topic of topics) await api.produce(topic, [topic]);
    await until(() => followers.every(({ records }) => records.length > 0));
    expect(followers.map(({ records }) => textsOf(records).join())).toEqual(
      [...topics, ...topics].slice(0, 30),
    );
    for (const { stream } of followers) stream.cancel();
  });

  test("a pattern finds its match in a large record, and one that is too slow fails its own read alone", async () => {
    await create("large");
    // Without repeats in the text, the matcher cannot reuse its states.
    const noise = createHash("shake256", { outputLength: 900_000 }).digest();
    const text = String(noise.map((byte) => 97 + (byte & 1)));
    for (const value of [text, "small 7", `${text}7`]) await api.produce("large", [value]);
    const matching = async (pattern: string, maxRecords = 0) =>
      (await api.read({ topic: "large", maxRecords, filter: { value: { pattern } } })).map(
        ({ offset }) => offset,
      );
    expect(await matching("[b ]\\d$|a\\d$")).toEqual([1, 2]);
    expect(await matching("^[ab]+$", 1)).toEqual([0]);
    let isOver = false;
    const slow = refusal(matching("a[ab]{900}[ab]{900}\\d\\d")).finally(() => {
      isOver = true;
    });
    expect(textsOf(await api.read({ topic: "large", start: { offset: 1 }, maxRecords: 1 }))).toEqual([
      "small 7",
    ]);
    expect(isOver).toBe(false);
    expect(await slow).toEqual({ code: "INVALID_ARGUMENT", field: "filter.value.pattern" });
  });

  test("an atomic batch shows whole or not at all to read_committed", async () => {
    await Promise.all([create("left"), create("right", 1, { "max.message.bytes": "500" })]);
    const atomic = (left: string, right: string) =>
      api.call("Produce", {
        atomic: true,
        records: [
          { topic: "left", value: bytes(left) },
          { topic: "right", value: bytes(right) },
        ],
      });
    expect(await refusal(atomic("aborted", "x".repeat(1000)))).toEqual({
      code: "INVALID_ARGUMENT",
      field: "records[1]",
    });
    await atomic("l", "r");
    const seen = async (topic: string) =>
      textsOf(await api.read({ topic, isolation: "ISOLATION_READ_COMMITTED" }));
    await expect
      .poll(async () => [await seen("left"), await seen("right")], { timeout: 20_000 })
      .toEqual([["l"], ["r"]]);
    expect(textsOf(await api.read({ topic: "left" }))).toEqual(["aborted", "l"]);
  });

  test("a read starts and stops by offset, time and count, and filters in the gateway", async () => {
    await create("ranged");
    const records = numbered(10).map((n) => ({
      key: bytes(`k${n}`),
      value: bytes(`Value ${n}`),
      timestampMs: 1000 * Number(n),
      headers: [{ key: `h${Number(n) % 5}`, value: bytes("x") }],
    }));
    await api.call("Produce", { topic: "ranged", records });
    const offsets = async (request: object) =>
      (await api.read({ topic: "ranged", ...request })).map(({ offset }) => offset);
    expect(await offsets({ start: { offset: 3 }, maxRecords: 2 })).toEqual([3, 4]);
    expect(await offsets({ start: { timestampMs: 6500 }, end: { timestampMs: 9000 } })).toEqual([7, 8]);
    expect(await offsets({ start: { beforeEnd: 1 } })).toEqual([9]);
    expect(await offsets({ filter: { key: { equals: bytes("k4") } } })).toEqual([4]);
    expect(await offsets({ filter: { value: { pattern: "^value [27]$", ignoreCase: true } } })).toEqual([
      2, 7,
    ]);
    expect(await offsets({ filter: { headers: [{ key: "h1" }], anywhere: { contains: "k6" } } })).toEqual([
      6,
    ]);
    const responses = await api.stream("Read", {
      topic: "ranged",
      filter: { value: { contains: "absent" } },
    });
    expect(responses.at(-1)).toEqual({
      records: [],
      scannedRecords: 10,
      progress: [{ partition: 0, startOffset: 0, nextOffset: 10, endOffset: 10 }],
    });
  });

  test("a following read gets new records and new partitions, and ends when its topic is deleted", async () => {
    await create("tailed");
    const stream = api.open("Read").end({ topic: "tailed", follow: true });
    const values: string[] = [];
    const ended = refusal(stream.forEach(({ records }) => void values.push(...textsOf(records))));
    await api.produce("tailed", ["a"]);
    await until(() => values.length === 1);
    await api.call("CreatePartitions", { topic: "tailed", partitionCount: 2 });
    await api.produce("tailed", ["b"], 1);
    await until(() => values.length === 2);
    await api.call("DeleteTopic", { topic: "tailed" });
    expect([values, (await ended).code]).toEqual([["a", "b"], "NOT_FOUND"]);
  });

  test.each([
    ["Produce", { topic: "checked" }, "INVALID_ARGUMENT", "records"],
    ["Produce", { topic: "../x", records: [{}] }, "INVALID_ARGUMENT", "topic"],
    ["Produce", { topic: "absent", records: [{}] }, "NOT_FOUND", "topic"],
    [
      "Produce",
      { topic: "checked", records: [{ timestampMs: "-9007199254740999" }] },
      "INVALID_ARGUMENT",
      "records[0].timestampMs",
    ],
    [
      "Produce",
      { topic: "checked", records: [{}], options: { lingerMs: -1 } },
      "INVALID_ARGUMENT",
      "options.lingerMs",
    ],
    ["Read", { topic: "checked", start: { offset: 9 } }, "OUT_OF_RANGE", "start.offset"],
    ["Read", { topic: "checked", partitions: [{ partition: 3 }] }, "NOT_FOUND", "partitions"],
    [
      "Read",
      { topic: "checked", filter: { key: { pattern: "(" } } },
      "INVALID_ARGUMENT",
      "filter.key.pattern",
    ],
    ["Subscribe", { ack: {} }, "INVALID_ARGUMENT", "start"],
    ["Subscribe", { start: { topics: ["checked"] } }, "INVALID_ARGUMENT", "start.group"],
    ["CreateTopic", { topic: "checked" }, "ALREADY_EXISTS", "topic"],
    ["CreateTopic", { topic: "wide", replicationFactor: 9 }, "INVALID_ARGUMENT", "replicationFactor"],
    ["DescribeGroup", { group: "x".repeat(40_000) }, "INVALID_ARGUMENT", "group"],
    ["DescribeGroup", { group: "absent" }, "NOT_FOUND", "group"],
  ])("a wrong %s gets its status and names the field (%#)", async (name, request, code, field) => {
    await refusal(create("checked"));
    expect(await refusal(api.stream(name, request))).toEqual({ code, field });
  });
});

describe("subscribe", () => {
  test("no more than the window is delivered, and only what is acknowledged is committed", async () => {
    await create("paced");
    await api.produce("paced", numbered(25));
    const first = new Subscriber(api, { group: "paced", topics: ["paced"], maxUnackedRecords: 10 }, false);
    await until(() => first.records.length === 10);
    await first.ask("commit");
    expect([first.records.length, await committed("paced")]).toEqual([10, [0]]);
    first.ackAll();
    await until(() => first.records.length === 20);
    expect(await first.leave()).toBe("OK");
    const second = new Subscriber(api, { group: "paced", topics: ["paced"] });
    await until(() => second.records.length === 15);
    await second.leave();
    expect([second.records[0].offset, await committed("paced")]).toEqual([10, [25]]);
  });

  test("explicit mode commits only when told, and a seek replays", async () => {
    await create("told");
    await api.produce("told", numbered(5));
    const subscriber = new Subscriber(api, {
      group: "told",
      topics: ["told"],
      commitMode: "COMMIT_MODE_EXPLICIT",
    });
    await until(() => subscriber.records.length === 5);
    expect((await subscriber.ask("commit", { offsets: [{ topic: "told", offset: 2 }] })).failure).toBeNull();
    expect((await subscriber.ask("commit", { offsets: [{ topic: "other", offset: 2 }] })).failure.code).toBe(
      "FAILED_PRECONDITION",
    );
    expect((await subscriber.ask("seek", { topic: "told", position: { offset: 99 } })).failure.code).toBe(
      "OUT_OF_RANGE",
    );
    await subscriber.ask("seek", { topic: "told", position: { offset: 3 } });
    await until(() => subscriber.records.length === 7);
    await subscriber.leave();
    expect([textsOf(subscriber.records).join(""), await committed("told")]).toEqual(["0123434", [2]]);
  });

  test("a pattern takes in topics that are created later", async () => {
    await create("logs.a");
    const subscriber = new Subscriber(api, { group: "pattern", topicPattern: "logs\\..*" });
    await until(() => subscriber.partitions.size === 1);
    await Promise.all([create("logs.b", 2), create("catalogs.c")]);
    await until(() => subscriber.partitions.size === 3);
    expect([...subscriber.partitions].sort()).toEqual(["logs.a-0", "logs.b-0", "logs.b-1"]);
    await subscriber.leave();
  });

  test("under cooperative-sticky only the partitions that move are revoked", async () => {
    await create("sticky", 4);
    const start = { group: "sticky", topics: ["sticky"], assignor: "ASSIGNOR_COOPERATIVE_STICKY" };
    const first = new Subscriber(api, start);
    await until(() => first.partitions.size === 4);
    const second = new Subscriber(api, start);
    await until(() => second.partitions.size === 2);
    expect(
      first.events
        .flatMap(({ revoked }) => revoked?.partitions ?? [])
        .map(({ partition }) => `sticky-${partition}`),
    ).toEqual([...second.partitions]);
    await Promise.all([first.leave(), second.leave()]);
  });

  test.each(["the stream", "kafkajs"])(
    "a stream shares a group with kafkajs when %s leads",
    async (leader) => {
      const name = `shared-${leader.length}`;
      await create(name, 4);
      const consumer = kafka.consumer({ groupId: name, heartbeatInterval: 50, maxWaitTimeInMs: 50 });
      const theirs: string[] = [];
      let theirCount = 0;
      consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
        theirCount = payload.memberAssignment[name]?.length ?? 0;
      });
      await consumer.subscribe({ topic: name, fromBeginning: true });
      const run = () =>
        consumer.run({ eachMessage: async ({ message }) => void theirs.push(String(message.value)) });
      if (leader === "kafkajs") await run();
      const ours = new Subscriber(api, { group: name, topics: [name] });
      await until(() => ours.partitions.size > 0);
      if (leader !== "kafkajs") await run();
      await until(() => ours.partitions.size === 2 && theirCount === 2);
      for (const partition of [0, 1, 2, 3]) await api.produce(name, [String(partition)], partition);
      await until(() => theirs.length === 2 && ours.records.length === 2);
      expect([...theirs, ...textsOf(ours.records)].sort()).toEqual(numbered(4));
      await Promise.all([consumer.disconnect(), ours.leave()]);
    },
  );

  test("a subscriber that does not acknowledge is dropped, and another gets its records", async () => {
    await create("slow");
    await api.produce("slow", numbered(5));
    const slow = new Subscriber(api, { group: "slow", topics: ["slow"], ackTimeoutMs: 300 }, false);
    await until(() => slow.records.length === 5);
    const other = new Subscriber(api, { group: "slow", topics: ["slow"] });
    expect(await slow.ended).toBe("DEADLINE_EXCEEDED");
    await until(() => other.records.length === 5);
    await other.leave();
  });
});

describe("admin", () => {
  test("lag is in records and seconds, and a reset is a dry run until executed", async () => {
    await create("behind");
    const records = [60, 40, 20].map((age) => ({
      value: bytes("x"),
      timestampMs: Date.now() - age * 60_000,
    }));
    await api.call("Produce", { topic: "behind", records });
    const reset = { group: "behind", topics: [{ topic: "behind" }], to: { offset: 1 } };
    expect(await api.call("ResetOffsets", reset)).toMatchObject({
      executed: false,
      changes: [{ newOffset: 1, endOffset: 3 }],
    });
    expect((await refusal(committed("behind"))).code).toBe("NOT_FOUND");
    await api.call("ResetOffsets", { ...reset, execute: true });
    const { lag } = (await api.call("DescribeGroup", { group: "behind" })).group;
    expect([lag.records, Math.floor(lag.seconds / 600)]).toEqual([2, 4]);
    expect((await api.call("ResetOffsets", { group: "behind", shiftBy: 99 })).changes).toMatchObject([
      { oldOffset: 1, newOffset: 3 },
    ]);
    await api.call("DeleteRecords", { before: [{ topic: "behind", offset: 2 }] });
    expect((await api.call("DescribeTopic", { topic: "behind" })).topic).toMatchObject({
      recordCount: 1,
      partitions: [{ startOffset: 2, endOffset: 3 }],
    });
    await api.call("DeleteGroup", { group: "behind" });
    expect((await api.call("ListGroups")).groups.map(({ name }: AnyMessage) => name)).not.toContain("behind");
  });

  test("the doctor names whom a rebalance waits for, and an old transaction", async () => {
    await create("stuck");
    // From source, the broker's storage thread must first compile itself, which can outlast doctor's limit.
    await api.call("DescribeStorage", {});
    const holder = new Subscriber(api, { group: "stuck", topics: ["stuck"] }, false);
    const { memberId } = await until(() => holder.events[0]?.assigned);
    const joiner = new Subscriber(api, { group: "stuck", topics: ["stuck"] });
    await until(() => holder.partitions.size === 0);
    const producer = kafka.producer({
      transactionalId: "open",
      createPartitioner: Partitioners.DefaultPartitioner,
    });
    await producer.connect();
    const transaction = await producer.transaction();
    await transaction.send({ topic: "stuck", messages: [{ value: "x" }] });
    expect((await api.call("DescribeGroup", { group: "stuck" })).group.rebalance.awaited).toMatchObject([
      { memberId },
    ]);
    const { findings } = await api.call("Diagnose", { stuckRebalanceMs: 1, oldTransactionMs: 1 });
    expect(
      findings
        .filter(({ check }: AnyMessage) => check !== "disks")
        .map(({ subjects }: AnyMessage) => subjects[0].split(":")[0]),
    ).toEqual(["stuck", "open"]);
    await transaction.abort();
    await Promise.all([holder.leave(), joiner.leave(), producer.disconnect()]);
  });
});
