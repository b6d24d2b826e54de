import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ErrorCode, IncrementalAlterConfigs, OffsetCommit } from "@millrace/protocol";
import { buildBatch, readRecords } from "@millrace/records";
import { beforeAll, describe, expect, test } from "vitest";
import { createTopic, listOffset, only, produce, until, useCluster } from "../../harness/index.ts";
import { Observer } from "../../harness/observer.ts";

const OFFSETS = "__consumer_offsets";
const cluster = useCluster({
  brokers: 2,
  settings: {
    "log.retention.check.interval.ms": 50,
    "log.cleaner.backoff.ms": 50,
    "log.segment.delete.delay.ms": 0,
    "offsets.topic.num.partitions": 1,
    "log.cleaner.io.max.bytes.per.second": 1,
  },
});
const observer = new Observer(cluster);
const eventually = (look) => expect.poll(look, { timeout: 30_000 });

/** Each broker is asked in turn, and so has applied the change when this returns. A null removes a config. */
async function alter(resourceType, resourceName, changes) {
  const configs = Object.entries(changes).map(([name, value]) => ({
    name,
    value,
    configOperation: value === null ? 1 : 0,
  }));
  for (const id of [1, 2]) {
    const reply = await observer.onBroker(id, (client) =>
      client.call(IncrementalAlterConfigs, 1, { resources: [{ resourceType, resourceName, configs }] }),
    );
    expect(only(reply.responses).errorCode).toBe(ErrorCode.NONE);
  }
}

// At the rate that the brokers start with, no compaction below would end in time.
beforeAll(() => alter(4, "", { "log.cleaner.io.max.bytes.per.second": "1e9" }));

const write = (topic, record = {}) =>
  observer.onBroker(1, (client) =>
    produce(client, topic, buildBatch([{ key: "k", value: "v", timestamp: Date.now(), ...record }])),
  );
const stored = async (topic) => [...readRecords(await observer.stored(topic))];
const startOffset = async (topic) =>
  (await observer.onBroker(1, (client) => listOffset(client, topic, { timestamp: -2 }))).offset;
const segmentsOn = (id, topic) =>
  readdirSync(join(cluster.broker(id).logDirs[0], `${topic}-0`))
    .filter((name) => name.endsWith(".log"))
    .map(Number.parseFloat);
const expectSegments = (topic, baseOffsets) =>
  eventually(() => [1, 2].map((id) => segmentsOn(id, topic))).toEqual([baseOffsets, baseOffsets]);
const LARGE = { value: "x".repeat(600_000) };

describe.each(["the topic", "all brokers"])("a change made while running, on %s,", (level) => {
  let count = 0;

  /** `set(topicConfig, brokerConfig, value)` changes whichever of the two this suite is about. */
  function liveTest(behaviour, body) {
    test(behaviour, async ({ onTestFinished }) => {
      const topic = `${level.replace(" ", "-")}-${++count}`;
      await observer.onBroker(1, (client) => createTopic(client, topic, { replicas: [[1, 2]] }));
      await body(topic, (topicConfig, brokerConfig, value) => {
        if (level === "the topic") return alter(2, topic, { [topicConfig]: value });
        onTestFinished(() => alter(4, "", { [brokerConfig]: null }));
        return alter(4, "", { [brokerConfig]: value });
      });
    });
  }

  liveTest("recompresses the next batch", async (topic, set) => {
    for (const codec of ["zstd", "gzip", "producer"]) {
      await set("compression.type", "compression.type", codec);
      await write(topic);
    }
    expect(await observer.storedCodecs(topic)).toEqual(["zstd", "gzip", "none"]);
  });

  liveTest("stamps the next batch with the broker's time", async (topic, set) => {
    const sentMs = Date.now() - 60_000;
    await write(topic, { timestamp: sentMs });
    await set("message.timestamp.type", "log.message.timestamp.type", "LogAppendTime");
    const { logAppendTimeMs } = await write(topic, { timestamp: sentMs });
    expect(logAppendTimeMs).toBeGreaterThan(sentMs);
    expect((await stored(topic)).map(({ timestamp }) => timestamp)).toEqual([sentMs, logAppendTimeMs]);
  });

  liveTest("limits the size of the next batch", async (topic, set) => {
    await set("max.message.bytes", "message.max.bytes", "500000");
    expect((await write(topic, LARGE)).errorCode).toBe(ErrorCode.MESSAGE_TOO_LARGE);
    await set("max.message.bytes", "message.max.bytes", null);
    expect(await write(topic, LARGE)).toMatchObject({ errorCode: ErrorCode.NONE, baseOffset: 0 });
  });

  liveTest("rolls segments by size and then drops them by size, on every replica", async (topic, set) => {
    await write(topic, LARGE);
    await write(topic, LARGE);
    await set("segment.bytes", "log.segment.bytes", "1048576");
    await write(topic, LARGE);
    await write(topic, LARGE);
    await expectSegments(topic, [0, 2, 3]);
    await set("retention.bytes", "log.retention.bytes", "700000");
    await expectSegments(topic, [2, 3]);
    expect(await startOffset(topic)).toBe(2);
  });

  liveTest("rolls segments by age and then drops them by age, on every replica", async (topic, set) => {
    await set("segment.ms", "log.roll.ms", "60000");
    await write(topic, { timestamp: Date.now() - 7_200_000 });
    await write(topic);
    await expectSegments(topic, [0, 1]);
    await set("retention.ms", "log.retention.ms", "3600000");
    await expectSegments(topic, [1]);
    expect(await startOffset(topic)).toBe(1);
  });

  liveTest("starts compaction", async (topic, set) => {
    for (const [key, value] of [
      ["a", "old"],
      ["b", "kept"],
      ["a", "new"],
    ])
      await write(topic, { key, value, timestamp: Date.now() - 600_000 });
    await set("segment.ms", "log.roll.ms", "60000");
    await write(topic, { key: "c", value: "active" });
    await set("cleanup.policy", "log.cleanup.policy", "compact");
    await eventually(async () =>
      (await stored(topic)).map(({ offset, value }) => `${offset} ${value}`).slice(0, 2),
    ).toEqual(["1 kept", "2 new"]);
  });
});

test("committed offsets are compacted, and a coordinator that starts again loads the latest from what is left", async () => {
  await observer.onBroker(1, (client) => createTopic(client, "read"));
  const commit = (groupId, committedOffset) =>
    observer.onCoordinator(0, groupId, (client) =>
      client.call(OffsetCommit, 8, {
        groupId,
        topics: [{ name: "read", partitions: [{ committedOffset }] }],
      }),
    );
  await commit("quiet", 7);
  for (let offset = 1; offset <= 50; offset++) await commit("busy", offset);
  expect((await stored(OFFSETS)).length).toBeGreaterThan(50);

  await alter(2, OFFSETS, { "segment.ms": "1", "min.cleanable.dirty.ratio": "0" });
  await until(async () => {
    await commit("other", 1);
    return !(await stored(OFFSETS)).some(({ offset }) => offset === 25);
  });
  await cluster.process("coordinator", 1).restart();
  expect([await observer.committed("quiet"), await observer.committed("busy")]).toEqual([[7], [50]]);
});
