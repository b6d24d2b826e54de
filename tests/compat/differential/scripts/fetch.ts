import {
  DeleteRecords,
  Fetch,
  type FetchRequest,
  type Input,
  ListOffsets,
  OffsetForLeaderEpoch,
  Produce,
} from "@millrace/protocol";
import { type Scripts, versionsOf } from "../recording-client.ts";
import { batch, fetching, filledTopic, listing, MISSING, newTopic, producing, T0 } from "./requests.ts";

export const FETCH: Scripts = {
  async "fetching, rightly and wrongly"(recorder) {
    const topic = await filledTopic(recorder, "fetched");
    await recorder.call(Produce, producing(topic, batch(1), { partition: 1 }));
    const both = [{ partition: 0 }, { partition: 1 }];
    const cases = {
      "from the start": fetching(topic, both),
      "inside a batch": fetching(topic, [{ fetchOffset: 4 }]),
      "at the end": fetching(topic, [{ fetchOffset: 9 }]),
      "at the end, waiting": fetching(topic, [{ fetchOffset: 9 }], { minBytes: 1, maxWaitMs: 5 }),
      "past the end": fetching(topic, [{ fetchOffset: 10 }]),
      "a negative offset": fetching(topic, [{ fetchOffset: -1 }]),
      read_committed: fetching(topic, both, { isolationLevel: 1 }),
      "read_committed at the end": fetching(topic, [{ fetchOffset: 9 }], { isolationLevel: 1 }),
      "an unknown isolation level": fetching(topic, both, { isolationLevel: 5 }),
      "one byte a partition": fetching(
        topic,
        both.map((one) => ({ ...one, partitionMaxBytes: 1 })),
      ),
      "no bytes a partition": fetching(topic, [{ partitionMaxBytes: 0 }]),
      "one byte in all": fetching(topic, both, { maxBytes: 1 }),
      "a limit inside the third batch": fetching(topic, [{ partitionMaxBytes: 250 }]),
      "unknown topic": fetching(MISSING, both, { minBytes: 1, maxWaitMs: 60_000 }),
      "unknown partition": fetching(topic, [{ partition: 9 }, { partition: 1 }]),
      "the right epoch": fetching(topic, [{ currentLeaderEpoch: 0 }]),
      "a future epoch": fetching(topic, [{ currentLeaderEpoch: 5 }]),
      "a log that has diverged": fetching(topic, [{ fetchOffset: 12, lastFetchedEpoch: 0 }]),
      "an unknown last epoch": fetching(topic, [{ fetchOffset: 3, lastFetchedEpoch: 4 }]),
      "a partition twice": fetching(topic, [{ fetchOffset: 0 }, { fetchOffset: 6 }]),
      "with a rack": fetching(topic, both, { rackId: "east" }),
      "no topics": {},
    };
    for (const [step, request] of Object.entries(cases))
      await recorder.probeEachVersion(step, Fetch, request);
  },

  async "a fetch session"(recorder) {
    for (const version of [7, 12, 13, 17]) {
      const topic = await filledTopic(recorder, `session-${version}`);
      const { sessionId } = await recorder.ask(
        "opening",
        Fetch,
        fetching(topic, [{ fetchOffset: 9 }, { partition: 1 }], { sessionEpoch: 0 }),
        version,
      );
      const next = (step: string, sessionEpoch: number, request: Input<FetchRequest> = {}): Promise<void> =>
        recorder.probe(step, Fetch, { sessionId, sessionEpoch, ...request }, version);
      await next("nothing new", 1);
      await recorder.call(Produce, producing(topic, batch(1), { partition: 1 }));
      await next("a new record", 2);
      await next("the same record", 3);
      await next("moved on", 4, fetching(topic, [{ partition: 1, fetchOffset: 1 }]));
      await next("an old epoch", 2);
      await next("an unknown session", 5, { sessionId: sessionId ^ 1 });
      await recorder.call(Produce, producing(topic, batch(1)));
      await next("forgetting", 5, {
        forgottenTopicsData: [{ topic: topic.name, topicId: topic.topicId, partitions: [0] }],
      });
      await next("adding an unknown partition", 6, fetching(topic, [{ partition: 9 }]));
      await next("the error stays", 7);
      await recorder.probe(
        "the other way of naming topics",
        Fetch,
        { sessionId, sessionEpoch: 8 },
        version < 13 ? 13 : 12,
      );
      await next("closing", -1, fetching(topic, [{ fetchOffset: 10 }]));
      await next("closed", 8);
      await recorder.probe("opening with no partitions", Fetch, { sessionEpoch: 0 }, version);
    }
  },

  async "listing offsets"(recorder) {
    const topic = await filledTopic(recorder, "listed");
    for (const partitionIndex of [0, 1, 9]) {
      await recorder.probeEachVersion(
        `earliest of ${partitionIndex}`,
        ListOffsets,
        listing(topic, -2, { partitionIndex }),
      );
      await recorder.probeEachVersion(
        `latest of ${partitionIndex}`,
        ListOffsets,
        listing(topic, -1, { partitionIndex }),
      );
      // Version 0 answers a time with the start of a segment, which no later version can confirm.
      for (const time of [0, T0, T0 + 5, T0 + 105, T0 + 220, T0 + 221, -3, -4, -5, -6, -7, -9]) {
        await recorder.probeEachVersion(
          `time ${time} of ${partitionIndex}`,
          ListOffsets,
          listing(topic, time, { partitionIndex }),
          1,
        );
      }
    }
    await recorder.probeEachVersion("unknown topic", ListOffsets, listing(MISSING, -1));
    await recorder.probeEachVersion("read_committed", ListOffsets, listing(topic, -1, { isolationLevel: 1 }));
    await recorder.probeEachVersion(
      "a future epoch",
      ListOffsets,
      listing(topic, -1, { currentLeaderEpoch: 3 }),
    );
    const twice = [-1, -2].map((timestamp) => ({ timestamp }));
    await recorder.probeEachVersion(
      "a partition twice",
      ListOffsets,
      { replicaId: -1, topics: [{ name: topic.name, partitions: twice }] },
      1,
    );
  },

  async "the end of a leader epoch"(recorder) {
    const topic = await filledTopic(recorder, "epochs");
    for (const entry of [
      { leaderEpoch: 0 },
      { leaderEpoch: 1 },
      { leaderEpoch: -1 },
      { partition: 1 },
      { partition: 9 },
      { currentLeaderEpoch: 0 },
      { currentLeaderEpoch: 4 },
    ]) {
      const topics = [topic, MISSING].map(({ name }) => ({ topic: name, partitions: [entry] }));
      await recorder.probeEachVersion(JSON.stringify(entry), OffsetForLeaderEpoch, { replicaId: -1, topics });
    }
  },

  async "deleting records"(recorder) {
    const compacted = await newTopic(recorder, "kept", { "cleanup.policy": "compact" });
    for (const version of versionsOf(DeleteRecords)) {
      const topic = await filledTopic(recorder, `trimmed-${version}`);
      const trim = (step: string, name: string, offset: number, partitionIndex = 0): Promise<void> =>
        recorder.probe(
          step,
          DeleteRecords,
          { timeoutMs: 30_000, topics: [{ name, partitions: [{ partitionIndex, offset }] }] },
          version,
        );
      for (const offset of [0, 4, 2, 10, -2]) await trim(`before ${offset}`, topic.name, offset);
      for (const fetchOffset of [3, 4])
        await recorder.probe(`from ${fetchOffset}`, Fetch, fetching(topic, [{ fetchOffset }]));
      for (const time of [-2, T0, -3])
        await recorder.probe(`time ${time} after a deletion`, ListOffsets, listing(topic, time));
      await trim("all", topic.name, -1);
      for (const time of [-2, -1, T0, -3])
        await recorder.probe(`time ${time} with nothing left`, ListOffsets, listing(topic, time));
      await recorder.probe("after a deletion", Produce, producing(topic, batch(1)));
      await trim("unknown partition", topic.name, 0, 9);
      for (const name of ["missing", compacted.name, "__consumer_offsets"]) await trim(name, name, 0);
    }
  },
};
