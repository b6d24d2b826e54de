import {
  AddPartitionsToTxn,
  DescribeProducers,
  EndTxn,
  ErrorCode,
  InitProducerId,
  WriteTxnMarkers,
} from "@millrace/protocol";
import { expect, test } from "vitest";
import { batchOf, fetchFrom, listOffset, only, produce, until, valuesOf } from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

const READ_COMMITTED = { isolationLevel: 1 };

interface Producer {
  readonly producerId: number;
  add(): Promise<unknown>;
  send(value: string, version?: number): ReturnType<typeof produce>;
  end(committed: boolean): Promise<void>;
}

async function producerOn(fixture: BrokerFixture, topic: string, transactionalId: string): Promise<Producer> {
  const client = await fixture.connect();
  const coordinator = await fixture.connect(await fixture.coordinatorOf(transactionalId, 1));
  const { producerId, producerEpoch } = await coordinator.call(InitProducerId, 4, {
    transactionalId,
    transactionTimeoutMs: 60_000,
  });
  let sequence = 0;
  const addition = {
    v3AndBelowTransactionalId: transactionalId,
    v3AndBelowProducerId: producerId,
    v3AndBelowProducerEpoch: producerEpoch,
    v3AndBelowTopics: [{ name: topic, partitions: [0] }],
  };
  return {
    producerId,
    add: () =>
      until(async () => {
        const { resultsByTopicV3AndBelow } = await coordinator.call(AddPartitionsToTxn, 3, addition);
        return only(only(resultsByTopicV3AndBelow).resultsByPartition).partitionErrorCode === 0;
      }),
    send(value, version) {
      const batch = batchOf([value], {
        producerId,
        producerEpoch,
        baseSequence: sequence++,
        transactional: true,
      });
      return produce(client, topic, batch, { transactionalId, version });
    },
    async end(committed) {
      const before = (await listOffset(client, topic)).offset;
      expect(
        (await coordinator.call(EndTxn, 3, { transactionalId, producerId, producerEpoch, committed }))
          .errorCode,
      ).toBe(0);
      await until(async () => (await listOffset(client, topic)).offset > before);
    },
  };
}

export function transactionSuite(fixture: BrokerFixture): void {
  test("read_committed stops below the last stable offset, and alone gets the aborted list, by first offset", async () => {
    const { client, topic } = await fixture.topic();
    const [early, late, open] = [
      await producerOn(fixture, topic, "early"),
      await producerOn(fixture, topic, "late"),
      await producerOn(fixture, topic, "open"),
    ];
    for (const producer of [early, late, open]) await producer.add();
    await early.send("e");
    await late.send("l");
    expect(await fetchFrom(client, topic, 0, READ_COMMITTED)).toMatchObject({
      lastStableOffset: 0,
      highWatermark: 2,
      records: Buffer.alloc(0),
    });
    await late.end(false);
    await early.end(false);
    await open.send("o");

    const committed = await fetchFrom(client, topic, 0, READ_COMMITTED);
    expect(committed.abortedTransactions).toEqual([
      { producerId: early.producerId, firstOffset: 0 },
      { producerId: late.producerId, firstOffset: 1 },
    ]);
    expect([committed.lastStableOffset, valuesOf(committed.records)]).toEqual([4, ["e", "l"]]);
    expect((await listOffset(client, topic, READ_COMMITTED)).offset).toBe(4);
    const uncommitted = await fetchFrom(client, topic, 0);
    expect([uncommitted.abortedTransactions, valuesOf(uncommitted.records).at(-1)]).toEqual([null, "o"]);

    const waiting = fetchFrom(await fixture.connect(), topic, 4, {
      ...READ_COMMITTED,
      maxWaitMs: 600_000,
      minBytes: 1,
    });
    await open.end(true);
    expect(valuesOf((await waiting).records)[0]).toBe("o");
  });

  test("a partition that is not in the transaction takes no records, before it or after its end", async () => {
    const { client, topic } = await fixture.topic();
    const stray = await producerOn(fixture, topic, "stray");
    expect((await stray.send("a", 10)).errorCode).toBe(ErrorCode.INVALID_TXN_STATE);
    expect((await stray.send("a", 11)).errorCode).toBe(ErrorCode.TRANSACTION_ABORTABLE);

    const producer = await producerOn(fixture, topic, "stray");
    await producer.add();
    await producer.send("a");
    await producer.end(true);
    expect((await producer.send("late")).errorCode).not.toBe(ErrorCode.NONE);
    expect(await fetchFrom(client, topic, 0)).toMatchObject({ highWatermark: 2, lastStableOffset: 2 });
  });

  test("produces keep their order while the first waits for the coordinator's word", async () => {
    const { client, topic } = await fixture.topic();
    const producer = await producerOn(fixture, topic, "pipelined");
    await producer.add();
    const replies = await Promise.all(["a", "b", "c", "d", "e"].map((value) => producer.send(value)));
    expect(replies.map(({ baseOffset }) => baseOffset)).toEqual([0, 1, 2, 3, 4]);
    expect(valuesOf((await fetchFrom(client, topic, 0)).records).join("")).toBe("abcde");
  });

  test("an operator can find an open transaction and abort it with a marker", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1, 2]] });
    const producer = await producerOn(fixture, topic, "hanging");
    await producer.add();
    await producer.send("a");
    const { topics } = await client.call(DescribeProducers, 0, {
      topics: [{ name: topic, partitionIndexes: [0] }],
    });
    const found = only(only(only(topics).partitions).activeProducers);
    expect(found).toMatchObject({ producerId: producer.producerId, currentTxnStartOffset: 0 });

    const marker = {
      ...found,
      transactionResult: false,
      topics: [{ name: topic, partitionIndexes: [0, 7] }],
    };
    const { markers } = await client.call(WriteTxnMarkers, 1, { markers: [marker] });
    expect(only(only(markers).topics).partitions.map(({ errorCode }) => errorCode)).toEqual([
      0,
      ErrorCode.UNKNOWN_TOPIC_OR_PARTITION,
    ]);
    expect((await listOffset(client, topic, READ_COMMITTED)).offset).toBe(2);
  });
}
