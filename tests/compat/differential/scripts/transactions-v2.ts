import {
  DescribeProducers,
  DescribeTransactions,
  EndTxn,
  ErrorCode,
  Fetch,
  InitProducerId,
  OffsetFetch,
  Produce,
  TxnOffsetCommit,
  WriteTxnMarkers,
} from "@millrace/protocol";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import {
  awaitCompletion,
  batch,
  committing,
  fetching,
  fetchingOffsets,
  newTopic,
  producing,
  type Topic,
  type Transactor,
} from "./requests.ts";

const FIRST_PRODUCE = 12;
const FIRST_OFFSET_COMMIT = 5;
const LAST_EPOCH = 32_766;

/** One transactional id that writes to a topic of the same name. */
class Session {
  readonly recorder: RecordingClient;
  readonly topic: Topic;

  private constructor(recorder: RecordingClient, topic: Topic) {
    this.recorder = recorder;
    this.topic = topic;
  }

  static async start(
    recorder: RecordingClient,
    name: string,
    transactionTimeoutMs = 600_000,
  ): Promise<[Session, Transactor]> {
    const session = new Session(recorder, await newTopic(recorder, name));
    const init = { transactionalId: name, transactionTimeoutMs };
    return [session, { ...init, ...(await recorder.ask("first", InitProducerId, init)) }];
  }

  write(step: string, who: Transactor, baseSequence = 0, version = FIRST_PRODUCE): Promise<void> {
    const records = batch(2, { ...who, baseSequence, transactional: true });
    return this.recorder.probe(step, Produce, producing(this.topic, records, who), version);
  }

  commitOffset(step: string, who: Transactor, version = FIRST_OFFSET_COMMIT): Promise<void> {
    const { name, topicId } = this.topic;
    const topics = committing(name).map((topic) => ({ ...topic, topicId }));
    return this.recorder.probe(step, TxnOffsetCommit, { ...who, groupId: name, topics }, version);
  }

  /** Gives the producer that the reply names. */
  async end(step: string, who: Transactor, committed: boolean): Promise<Transactor> {
    const reply = await this.recorder.ask(`${step}, with ${committed}`, EndTxn, { ...who, committed });
    if (reply.errorCode === ErrorCode.NONE) await awaitCompletion(this.recorder, who.transactionalId);
    return { ...who, ...reply };
  }

  async look(step: string): Promise<void> {
    const { recorder, topic } = this;
    await recorder.probe(step, DescribeTransactions, { transactionalIds: [topic.name] });
    await recorder.probe(step, DescribeProducers, { topics: [{ name: topic.name, partitionIndexes: [0] }] });
    await recorder.probe(step, Fetch, fetching(topic, [{ fetchOffset: 0 }], { isolationLevel: 1 }));
    await recorder.probe(step, OffsetFetch, fetchingOffsets(topic.name, topic.name), 9);
  }

  /** Every call that a producer can make and that must change nothing. */
  async tryAll(step: string, who: Transactor): Promise<void> {
    await this.write(step, who);
    await this.commitOffset(step, who);
    for (const committed of [true, false]) await this.end(step, who, committed);
  }
}

export const TRANSACTIONS_V2: Scripts = {
  async "transactions of version 2, one after another"(recorder) {
    let [session, who] = await Session.start(recorder, "raised-epochs");
    await session.end("with nothing begun", who, true);
    who = await session.end("with nothing begun", who, false);
    await session.look("after an empty abort");
    await session.write("a first batch is missing", who, 2);
    for (const [index, version] of versionsOf(Produce, FIRST_PRODUCE).entries()) {
      const [step, committed] = [`transaction ${index}`, index % 2 === 0];
      await session.write(step, who, 0, version);
      await session.write(`a retry of ${index}`, who, 0, version);
      await session.write(`${step}, a second batch`, who, 2, version);
      for (const each of versionsOf(TxnOffsetCommit, FIRST_OFFSET_COMMIT))
        await session.commitOffset(step, who, each);
      await session.look(`${step} is open`);
      const next = await session.end(step, who, committed);
      await session.tryAll(`${step} has ended`, who);
      await session.end(`${step} has no successor`, next, true);
      await session.look(`${step} has ended`);
      await session.write(`${step}, sequences that go on`, next, 4, version);
      await session.tryAll(`${step} has a successor`, who);
      who = next;
    }
    await session.tryAll("an epoch from the future", { ...who, producerEpoch: 99 });
    await session.tryAll("another producer", { ...who, producerId: 999_999 });
    await session.tryAll("an unknown id", { ...who, transactionalId: "unknown" });
    const next = await session.end("the last", who, false);
    await recorder.ask("the epoch before the end", InitProducerId, who);
    await recorder.ask("a successor", InitProducerId, { ...who, producerId: -1, producerEpoch: -1 });
    await session.tryAll("replaced", next);
  },

  async "a transaction of version 2 that times out"(recorder) {
    const [session, who] = await Session.start(recorder, "overdue", 1);
    await session.commitOffset("first", who);
    await awaitCompletion(recorder, who.transactionalId);
    await session.tryAll("timed out", who);
    await recorder.ask("timed out", InitProducerId, who);
  },

  async "a marker of version 2 that comes late"(recorder) {
    const [session, first] = await Session.start(recorder, "late-marker");
    await session.write("first", first);
    const who = await session.end("first", first, true);
    const mark = (step: string, more: object = {}): Promise<void> => {
      const topics = [{ name: session.topic.name, partitionIndexes: [0] }];
      const marker = { ...who, transactionResult: true, coordinatorEpoch: 50, transactionVersion: 2, topics };
      return recorder.probe(step, WriteTxnMarkers, { markers: [{ ...marker, ...more }] });
    };
    await mark("before the next transaction");
    await session.write("second", who);
    await mark("in the next transaction");
    await mark("its own", { producerEpoch: who.producerEpoch + 1 });
    await session.look("marked");
  },

  async "a producer id that runs out of epochs"(recorder) {
    let [session, who] = await Session.start(recorder, "exhausted");
    const client = await recorder.connect();
    while (who.producerEpoch < LAST_EPOCH) who = { ...who, ...(await client.call(InitProducerId, 5, who)) };
    await client.close();
    await session.write("the last epoch", who);
    const next = await session.end("the last epoch", who, true);
    for (const committed of [true, false]) await session.end("the old id", who, committed);
    await session.write("the old id", who);
    await session.look("between ids");
    await session.write("the new id", next);
    await session.end("the old id, in the next transaction", who, true);
    await session.end("the new id", next, true);
  },
};
