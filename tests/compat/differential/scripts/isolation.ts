import {
  AddPartitionsToTxn,
  DescribeProducers,
  EndTxn,
  Fetch,
  InitProducerId,
  ListOffsets,
  Produce,
  WriteTxnMarkers,
} from "@millrace/protocol";
import { until } from "../../../harness/index.ts";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import {
  adding,
  awaitCompletion,
  batch,
  fetching,
  listing,
  newTopic,
  producing,
  T0,
  type Topic,
  type Transactor,
} from "./requests.ts";

/** Later versions add the partition themselves. */
const LAST_V1_PRODUCE = 11;

async function start(recorder: RecordingClient, transactionalId: string): Promise<Transactor> {
  return until(async () => {
    const reply = await recorder.call(InitProducerId, { transactionalId, transactionTimeoutMs: 600_000 });
    return reply.errorCode === 0 && { transactionalId, ...reply };
  });
}

function write(
  recorder: RecordingClient,
  step: string,
  topic: Topic,
  who: Transactor,
  baseSequence = 0,
  version = LAST_V1_PRODUCE,
): Promise<void> {
  return recorder.probe(
    step,
    Produce,
    producing(topic, batch(2, { ...who, baseSequence, transactional: true }), who),
    version,
  );
}

async function look(recorder: RecordingClient, step: string, topic: Topic): Promise<void> {
  for (const isolationLevel of [0, 1]) {
    for (const fetchOffset of [0, 4])
      await recorder.probe(
        `${step}, level ${isolationLevel} from ${fetchOffset}`,
        Fetch,
        fetching(topic, [{ fetchOffset }], { isolationLevel }),
      );
    for (const time of [-1, T0])
      await recorder.probe(
        `${step}, level ${isolationLevel} at ${time}`,
        ListOffsets,
        listing(topic, time, { isolationLevel }),
      );
  }
  await recorder.probe(step, DescribeProducers, { topics: [{ name: topic.name, partitionIndexes: [0] }] });
}

export const ISOLATION: Scripts = {
  async "reading interleaved transactions"(recorder) {
    const topic = await newTopic(recorder, "interleaved");
    const ends = [];
    for (const [id, committed] of [
      ["first", false],
      ["second", true],
      ["third", false],
    ] as const) {
      const who = await start(recorder, id);
      await recorder.call(AddPartitionsToTxn, adding(who, topic.name));
      await write(recorder, id, topic, who);
      ends.push({ ...who, committed });
    }
    await look(recorder, "all open", topic);
    for (const end of ends) {
      await recorder.call(EndTxn, end);
      await awaitCompletion(recorder, end.transactionalId);
      await look(recorder, `${end.transactionalId} ended`, topic);
    }
  },

  async "producing outside a transaction, or fenced"(recorder) {
    const topic = await newTopic(recorder, "guarded");
    const who = await start(recorder, "guarded");
    for (const version of versionsOf(Produce, 3).filter((each) => each <= LAST_V1_PRODUCE))
      await write(recorder, "not added", topic, who, 0, version);
    await recorder.call(AddPartitionsToTxn, adding(who, topic.name));
    await write(recorder, "another transactional id", topic, { ...who, transactionalId: "stranger" });
    await write(recorder, "an epoch from the future", topic, { ...who, producerEpoch: 9 });
    await write(recorder, "added", topic, who);
    await recorder.probe(
      "not transactional, in a transaction",
      Produce,
      producing(topic, batch(1, { ...who, baseSequence: 2 })),
    );
    await start(recorder, who.transactionalId);
    for (const version of versionsOf(Produce, 3)) await write(recorder, "fenced", topic, who, 2, version);
    await look(recorder, "fenced", topic);
  },

  async "aborting a transaction with a marker"(recorder) {
    for (const version of versionsOf(WriteTxnMarkers)) {
      const topic = await newTopic(recorder, `marked-${version}`);
      await start(recorder, topic.name);
      const who = await start(recorder, topic.name);
      await recorder.call(AddPartitionsToTxn, adding(who, topic.name));
      await write(recorder, "open", topic, who);
      const mark = (step: string, more: object): Promise<void> =>
        recorder.probe(
          step,
          WriteTxnMarkers,
          {
            markers: [
              {
                ...who,
                coordinatorEpoch: 50,
                topics: [{ name: topic.name, partitionIndexes: [0] }],
                ...more,
              },
            ],
          },
          version,
        );
      await mark("an old producer epoch", { producerEpoch: 0 });
      await mark("unknown partitions", {
        topics: [
          { name: topic.name, partitionIndexes: [9] },
          { name: "missing", partitionIndexes: [0] },
        ],
      });
      await mark("an abort", {});
      await mark("an old coordinator epoch", { coordinatorEpoch: 49 });
      await look(recorder, "aborted", topic);
    }
  },
};
