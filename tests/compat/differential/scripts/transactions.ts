import {
  AddOffsetsToTxn,
  AddPartitionsToTxn,
  type Api,
  DescribeTransactions,
  EndTxn,
  InitProducerId,
  ListTransactions,
  OffsetFetch,
  TxnOffsetCommit,
} from "@millrace/protocol";
import { type Scripts, versionsOf } from "../recording-client.ts";
import { adding, awaitCompletion, committing, fetchingOffsets, newTopic } from "./requests.ts";

const LAST_V1 = 4;
const IN_TRANSACTION: readonly Api[] = [AddPartitionsToTxn, AddOffsetsToTxn, TxnOffsetCommit, EndTxn];

export const TRANSACTIONS: Scripts = {
  async "a transaction's life, at each version"(recorder) {
    const { name } = await newTopic(recorder, "ledger");
    for (const version of versionsOf(InitProducerId)) {
      const init = { transactionalId: `life-${version}`, transactionTimeoutMs: 60_000 };
      const near = recorder.near(version);
      // From version 5 on, the calls inside a transaction are those of the protocol's version 2.
      const inside = recorder.near(Math.min(version, LAST_V1));
      const describe = (step: string): Promise<void> =>
        recorder.probe(step, DescribeTransactions, { transactionalIds: [init.transactionalId] });
      const producer = {
        ...init,
        ...(await near.ask("first", InitProducerId, init)),
        groupId: `upstream-${version}`,
        topics: committing(name),
      };
      const offsets = fetchingOffsets(producer.groupId, name);
      await describe("empty");
      await inside.ask("with nothing begun", EndTxn, producer);
      await inside.ask("with nothing begun", TxnOffsetCommit, producer);
      await near.ask("first", AddPartitionsToTxn, adding(producer, name));
      await describe("ongoing");
      await near.ask("first", AddOffsetsToTxn, producer);
      await inside.ask("first", TxnOffsetCommit, producer);
      await recorder.ask("pending", OffsetFetch, offsets);
      await near.ask("ongoing", ListTransactions, { stateFilters: ["Ongoing", "Odd"] });
      await near.ask("by producer and age", ListTransactions, {
        producerIdFilters: [producer.producerId],
        durationFilter: 3_600_000,
      });
      await inside.ask("first", EndTxn, { ...producer, committed: version % 2 === 0 });
      await awaitCompletion(recorder, init.transactionalId);
      await describe("complete");
      await recorder.ask("after the end", OffsetFetch, offsets);
      for (const committed of [true, false])
        await inside.ask(`again, with ${committed}`, EndTxn, { ...producer, committed });

      await near.ask("a successor", InitProducerId, init);
      for (const [step, change] of Object.entries({
        fenced: {},
        "another producer": { producerId: 999_999 },
        "an unknown id": { transactionalId: "unknown" },
      })) {
        const stale = { ...producer, ...change };
        for (const api of IN_TRANSACTION) await inside.ask(step, api, { ...stale, ...adding(stale, name) });
      }
      await near.ask("fenced", InitProducerId, producer);
    }
  },

  async "a wrong or repeated transactional call"(recorder) {
    const { name } = await newTopic(recorder, "journal");
    const init = { transactionalId: "wrong", transactionTimeoutMs: 60_000 };
    for (const wrong of [
      { transactionalId: "" },
      { transactionTimeoutMs: 0 },
      { transactionTimeoutMs: 900_001 },
      { producerId: 1 },
      { producerEpoch: 1 },
    ]) {
      await recorder.ask(JSON.stringify(wrong), InitProducerId, { ...init, ...wrong });
    }
    const first = { ...init, ...(await recorder.ask("first", InitProducerId, init)) };
    await recorder.ask("a bump", InitProducerId, first);
    const producer = {
      ...init,
      ...(await recorder.ask("the bump again", InitProducerId, first)),
      groupId: "absent",
      topics: committing(name),
    };
    await recorder.ask("unknown topic", AddPartitionsToTxn, adding(producer, "missing"));
    await recorder.ask("known and unknown topics", AddPartitionsToTxn, adding(producer, name, "missing"));
    const unnamed = { ...producer, transactionalId: "" };
    for (const api of IN_TRANSACTION)
      if (api !== TxnOffsetCommit)
        await recorder.ask("unnamed", api, { ...unnamed, ...adding(unnamed, name) });
    await recorder.ask("unknown and unnamed", DescribeTransactions, { transactionalIds: ["unknown", ""] });
    await recorder.ask("first", AddOffsetsToTxn, producer);
    for (const wrong of [
      { generationId: 3, memberId: "m" },
      { topics: committing("missing") },
      { groupId: "" },
    ]) {
      for (const version of [LAST_V1, 5])
        await recorder.ask(JSON.stringify(wrong), TxnOffsetCommit, { ...producer, ...wrong }, version);
    }
  },
};
