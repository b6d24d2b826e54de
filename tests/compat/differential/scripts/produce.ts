import {
  DescribeProducers,
  Fetch,
  InitProducerId,
  ListOffsets,
  OffsetCommit,
  OffsetFetch,
  Produce,
} from "@millrace/protocol";
import { Batch, buildBatch, COMPRESSIONS } from "@millrace/records";
import { altered, legacyMessage } from "@millrace/records/testing";
import { type Scripts, versionsOf } from "../recording-client.ts";
import {
  batch,
  committing,
  fetching,
  fetchingOffsets,
  listing,
  MISSING,
  newTopic,
  producing,
  T0,
} from "./requests.ts";

export const PRODUCE: Scripts = {
  async "producing at each version and with each codec"(recorder) {
    const topic = await newTopic(recorder, "produced");
    await recorder.probeEachVersion("plain", Produce, producing(topic, batch(2)), 3);
    for (const compression of COMPRESSIONS)
      await recorder.probeEachVersion(compression, Produce, producing(topic, batch(2, { compression })), 3);
    await recorder.probe("acks=1", Produce, producing(topic, batch(1), { acks: 1 }));
    await recorder.probe(
      "a foreign leader epoch",
      Produce,
      producing(topic, batch(1, { partitionLeaderEpoch: 77 })),
    );
    await recorder.probe(
      "no max timestamp",
      Produce,
      producing(
        topic,
        altered(batch(3), (copy) => Batch.setMaxTimestamp(copy, 0, -1)),
      ),
    );
    await recorder.probe("what was stored", Fetch, fetching(topic, [{}]));
  },

  async "producing message sets, at the versions that carry them"(recorder) {
    const topic = await newTopic(recorder, "legacy");
    for (const version of [0, 1, 2]) {
      const [key, value] = [Buffer.from("k0"), Buffer.from("v0")];
      const timestamp = version < 2 ? -1 : T0;
      // Kafka 4 takes no message sets, so it gets the batch that this one should become.
      const isOld = recorder.server.spokenVersion(Produce, version) === version;
      const records = isOld
        ? legacyMessage(version < 2 ? 0 : 1, { key, value, timestamp })
        : batch(1, { timestamp });
      for (const target of [topic, MISSING])
        await recorder.probe(target.name, Produce, producing(target, records), version);
    }
    await recorder.probe("what was stored", Fetch, fetching(topic, [{}]));
  },

  async "a wrong produce"(recorder) {
    const topic = await newTopic(recorder, "refusing", {
      "max.message.bytes": "1000",
      "cleanup.policy": "compact",
      "message.timestamp.after.max.ms": "1000",
    });
    const damaged = batch(2);
    damaged.writeUInt8(0x55, damaged.length - 2);
    const cases = {
      "unknown topic": producing(MISSING, batch(1)),
      "illegal name": producing({ ...MISSING, name: "a/b" }, batch(1)),
      "unknown partition": producing(topic, batch(1), { partition: 9 }),
      "negative partition": producing(topic, batch(1), { partition: -1 }),
      "internal topic": producing({ ...MISSING, name: "__consumer_offsets" }, batch(1)),
      "acks=2": producing(topic, batch(1), { acks: 2 }),
      "acks=2, unknown topic": producing(MISSING, batch(1), { acks: 2 }),
      "empty records": producing(topic, Buffer.alloc(0)),
      "two batches": producing(topic, Buffer.concat([batch(1), batch(1)])),
      "too large": producing(topic, batch(200)),
      "a bad CRC": producing(topic, damaged),
      "no key": producing(topic, buildBatch([{ key: "k", value: "v" }, { value: "v" }], { timestamp: T0 })),
      "a time far ahead": producing(topic, batch(1, { timestamp: 4e12 })),
      "a control batch": producing(
        topic,
        batch(1, { control: true, producerId: 1, producerEpoch: 0, baseSequence: 0 }),
      ),
      "transactional with no id": producing(
        topic,
        batch(1, { transactional: true, producerId: 1, producerEpoch: 0, baseSequence: 0 }),
      ),
    };
    for (const [step, request] of Object.entries(cases))
      await recorder.probeEachVersion(step, Produce, request, 3);
    await recorder.probe("no topics", Produce, { acks: 1 });
    await recorder.probe("nothing was stored", Fetch, fetching(topic, [{}]));
    const partitionData = [1, 5, 0].map((index) => ({ index, records: batch(1) }));
    await recorder.probe("good and bad together", Produce, {
      acks: -1,
      timeoutMs: 30_000,
      topicData: [
        { ...MISSING, partitionData },
        { ...topic, partitionData },
      ],
    });
  },

  async "producing to a topic with its own codec, clock or minimum of replicas"(recorder) {
    const configs: Record<string, string>[] = [
      { "compression.type": "gzip" },
      { "compression.type": "uncompressed" },
      { "compression.type": "zstd" },
      { "message.timestamp.type": "LogAppendTime" },
      { "min.insync.replicas": "2" },
    ];
    for (const [index, config] of configs.entries()) {
      const topic = await newTopic(recorder, `configured-${index}`, config);
      const step = Object.entries(config).join();
      for (const compression of ["none", "lz4"] as const)
        await recorder.probe(step, Produce, producing(topic, batch(2, { compression })));
      for (const version of [9, 10]) await recorder.probe(step, Fetch, fetching(topic, [{}]), version);
    }
  },

  async "timestamps and committed offsets that take all 64 bits"(recorder) {
    const [nanos, maxLong] = [1_700_000_000_123_456_789n, 2n ** 63n - 1n];
    const at = (...times: (number | bigint)[]) => times.map((timestamp) => ({ value: "v", timestamp }));
    const { producerId } = await recorder.call(InitProducerId, { transactionalId: null });
    for (const [index, limit] of [maxLong, nanos, 3_600_000].entries()) {
      const configs = { "message.timestamp.after.max.ms": String(limit), "compression.type": "gzip" };
      const topic = await newTopic(recorder, `nanos-${index}`, configs);
      const first = buildBatch(at(T0, nanos, nanos + 1n), { producerId, producerEpoch: 0, baseSequence: 0 });
      await recorder.probe(`nanoseconds within ${limit}`, Produce, producing(topic, first));
      await recorder.probe("its producer", DescribeProducers, {
        topics: [{ name: topic.name, partitionIndexes: [0] }],
      });
      await recorder.probe(
        `the greatest within ${limit}`,
        Produce,
        producing(topic, buildBatch(at(maxLong - 1n))),
      );
      await recorder.probe("what was stored", Fetch, fetching(topic, [{}]));
      for (const time of [nanos, nanos + 1n, nanos + 2n, maxLong, -3])
        await recorder.probe(`at ${time}`, ListOffsets, listing(topic, time));
    }
    for (const committedOffset of [nanos, maxLong]) {
      await recorder.ask(`commit ${committedOffset}`, OffsetCommit, {
        groupId: "far",
        topics: committing("nanos-0", { committedOffset }),
      });
      await recorder.ask("what was committed", OffsetFetch, fetchingOffsets("far", "nanos-0"));
    }
  },

  async "an idempotent producer"(recorder) {
    const topic = await newTopic(recorder, "idempotent");
    for (const version of versionsOf(InitProducerId))
      await recorder.ask("no transactional id", InitProducerId, { transactionalId: null }, version);
    const { producerId } = await recorder.ask("first", InitProducerId, { transactionalId: null });
    await recorder.ask("with its old id", InitProducerId, {
      transactionalId: null,
      producerId,
      producerEpoch: 0,
    });
    await recorder.ask("an id with no epoch", InitProducerId, { transactionalId: null, producerId });
    const send = (step: string, baseSequence: number, producerEpoch = 0, count = 2): Promise<void> =>
      recorder.probe(
        step,
        Produce,
        producing(topic, batch(count, { producerId, producerEpoch, baseSequence })),
      );
    await recorder.call(Produce, producing(topic, batch(1)));
    for (let sequence = 10; sequence < 24; sequence += 2) await send(`sequence ${sequence}`, sequence);
    for (const sequence of [22, 14, 12]) await send(`a retry of ${sequence}`, sequence);
    await send("a retry of another length", 22, 0, 1);
    await send("a gap", 30);
    await send("a negative sequence", -1);
    await send("a new epoch that starts at 3", 3, 1);
    await send("a new epoch that starts at 0", 0, 1);
    await send("the old epoch", 24);
    const wrapping = (baseSequence: number): Buffer =>
      batch(2, { producerId: producerId + 5000, producerEpoch: 0, baseSequence });
    for (const sequence of [2 ** 31 - 3, 2 ** 31 - 1, 1])
      await recorder.probe("a sequence that wraps", Produce, producing(topic, wrapping(sequence)));
    await recorder.probe(
      "a first batch that starts at 7, in an empty partition",
      Produce,
      producing(topic, wrapping(7), { partition: 1 }),
    );
    const topics = [
      { name: topic.name, partitionIndexes: [0, 9] },
      { name: "missing", partitionIndexes: [0] },
      { name: "a/b", partitionIndexes: [0] },
    ];
    await recorder.probe("known and unknown", DescribeProducers, { topics });
  },
};
