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
import { type Conversation, type Scripts, versionsOf } from "../conversation.ts";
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

async function start(talk: Conversation, transactionalId: string): Promise<Transactor> {
  return until(async () => {
    const reply = await talk.call(InitProducerId, { transactionalId, transactionTimeoutMs: 600_000 });
    return reply.errorCode === 0 && { transactionalId, ...reply };
  });
}

function write(
  talk: Conversation,
  step: string,
  topic: Topic,
  who: Transactor,
  baseSequence = 0,
  version = 11,
): Promise<void> {
  return talk.probe(
    step,
    Produce,
    producing(topic, batch(2, { ...who, baseSequence, transactional: true }), who),
    version,
  );
}

async function look(talk: Conversation, step: string, topic: Topic): Promise<void> {
  for (const isolationLevel of [0, 1]) {
    for (const fetchOffset of [0, 4])
      await talk.probe(
        `${step}, level ${isolationLevel} from ${fetchOffset}`,
        Fetch,
        fetching(topic, [{ fetchOffset }], { isolationLevel }),
      );
    for (const time of [-1, T0])
      await talk.probe(
        `${step}, level ${isolationLevel} at ${time}`,
        ListOffsets,
        listing(topic, time, { isolationLevel }),
      );
  }
  await talk.probe(step, DescribeProducers, { topics: [{ name: topic.name, partitionIndexes: [0] }] });
}

export const ISOLATION: Scripts = {
  async "reading interleaved transactions"(talk) {
    const topic = await newTopic(talk, "interleaved");
    const ends = [];
    for (const [id, committed] of [
      ["first", false],
      ["second", true],
      ["third", false],
    ] as const) {
      const who = await start(talk, id);
      await talk.call(AddPartitionsToTxn, adding(who, topic.name));
      await write(talk, id, topic, who);
      ends.push({ ...who, committed });
    }
    await look(talk, "all open", topic);
    for (const end of ends) {
      await talk.call(EndTxn, end);
      await awaitCompletion(talk, end.transactionalId);
      await look(talk, `${end.transactionalId} ended`, topic);
    }
  },

  async "producing outside a transaction, or fenced"(talk) {
    const topic = await newTopic(talk, "guarded");
    const who = await start(talk, "guarded");
    for (const version of versionsOf(Produce, 3)) await write(talk, "not added", topic, who, 0, version);
    await talk.call(AddPartitionsToTxn, adding(who, topic.name));
    await write(talk, "another transactional id", topic, { ...who, transactionalId: "stranger" });
    await write(talk, "an epoch from the future", topic, { ...who, producerEpoch: 9 });
    await write(talk, "added", topic, who);
    await talk.probe(
      "not transactional, in a transaction",
      Produce,
      producing(topic, batch(1, { ...who, baseSequence: 2 })),
    );
    await start(talk, who.transactionalId);
    for (const version of versionsOf(Produce, 3)) await write(talk, "fenced", topic, who, 2, version);
    await look(talk, "fenced", topic);
  },

  async "aborting a transaction with a marker"(talk) {
    for (const version of versionsOf(WriteTxnMarkers)) {
      const topic = await newTopic(talk, `marked-${version}`);
      await start(talk, topic.name);
      const who = await start(talk, topic.name);
      await talk.call(AddPartitionsToTxn, adding(who, topic.name));
      await write(talk, "open", topic, who);
      const mark = (step: string, more: object): Promise<void> =>
        talk.probe(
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
      await look(talk, "aborted", topic);
    }
  },
};
