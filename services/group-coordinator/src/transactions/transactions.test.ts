import { RESTORE_SOURCE_CONFIG, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { EndTxn, ErrorCode, ListTransactions } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { expect, test } from "vitest";
import { Rig, topicIdOf } from "../testing/rig.ts";
import { TIMEOUT_MS, TransactionClient } from "../testing/transaction-client.ts";
import { transactionFormat } from "./records.ts";

async function begin(settings = {}) {
  const rig = await Rig.start(settings);
  const producer = await TransactionClient.start(rig);
  expect(await producer.add()).toBe("NONE");
  return { rig, producer };
}

test("a commit writes a marker to each partition, in one request to their leader", async () => {
  const { rig, producer } = await begin();
  await producer.add(["audit"]);
  expect(await producer.end("commit")).toBe("NONE");
  await rig.clock.advance();
  expect(rig.broker.markers).toEqual(["orders-0 commit 1000/0", "audit-0 commit 1000/0"]);
  expect(rig.broker.markerRequests).toBe(1);
  expect(await producer.state()).toBe("CompleteCommit");
});

test.each([
  ["commit", "abort"],
  ["abort", "commit"],
])(
  "a repeated %s succeeds once its markers are written, and the opposite never does",
  async (outcome, opposite) => {
    const { rig, producer } = await begin();
    rig.broker.markerError = ErrorCode.NOT_LEADER_OR_FOLLOWER;
    expect(await producer.end(outcome)).toBe("NONE");
    expect([await producer.end(outcome), await producer.end(opposite)]).toEqual([
      "CONCURRENT_TRANSACTIONS",
      "INVALID_TXN_STATE",
    ]);
    rig.broker.markerError = ErrorCode.NONE;
    await rig.clock.advance(100);
    expect([await producer.end(outcome), await producer.end(opposite)]).toEqual([
      "NONE",
      "INVALID_TXN_STATE",
    ]);
    expect(rig.broker.markers).toEqual([`orders-0 ${outcome} 1000/0`]);
  },
);

test("no marker leaves, and no reply, before the decision is committed", async () => {
  const { rig, producer } = await begin();
  rig.broker.stall();
  const ended = rig.send(EndTxn, { ...producer.identity, committed: true });
  expect(await rig.staysOpen(ended, 1000)).toBe(true);
  expect(rig.broker.markerRequests).toBe(0);
  rig.broker.resume();
  expect(await rig.staysOpen(ended, 0)).toBe(false);
  expect(rig.broker.markers).toHaveLength(1);
});

test("an added partition is durable before the reply, and only added partitions are verified", async () => {
  const { rig, producer } = await begin();
  rig.broker.appendOutcome = () => "refuse";
  expect(await producer.add(["audit"])).toBe("NOT_COORDINATOR");
  rig.broker.appendOutcome = () => "commit";
  rig.failOver();
  expect([await producer.verify("orders"), await producer.verify("audit")]).toEqual([
    "NONE",
    "INVALID_TXN_STATE",
  ]);
  rig.broker.markerError = ErrorCode.NOT_LEADER_OR_FOLLOWER;
  await producer.end("abort");
  expect(await producer.verify()).toBe("CONCURRENT_TRANSACTIONS");
  rig.broker.markerError = ErrorCode.NONE;
  await rig.clock.advance(100);
  expect(await producer.verify()).toBe("INVALID_TXN_STATE");
});

test("the next transaction waits briefly for markers, and is told to back off only if they are stuck", async () => {
  const { rig, producer } = await begin();
  rig.broker.markerError = ErrorCode.NOT_ENOUGH_REPLICAS;
  await producer.end("commit");
  expect(await producer.add()).toBe("CONCURRENT_TRANSACTIONS");
  rig.clock.after(300, () => {
    rig.broker.markerError = ErrorCode.NONE;
  });
  expect(await producer.add()).toBe("NONE");
  expect(rig.broker.markers).toEqual(["orders-0 commit 1000/0"]);
});

test("a new owner finishes a commit that the old one had decided", async () => {
  const { rig, producer } = await begin();
  rig.broker.markerError = ErrorCode.NOT_LEADER_OR_FOLLOWER;
  await producer.end("commit");
  await rig.clock.advance();
  rig.broker.markerError = ErrorCode.NONE;
  rig.failOver();
  await rig.clock.advance(1000);
  expect(rig.broker.markers).toEqual(["orders-0 commit 1000/0"]);
  expect(await producer.state()).toBe("CompleteCommit");
});

test("a deleted topic does not keep a transaction from ending", async () => {
  const { rig, producer } = await begin();
  rig.broker.markerError = ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
  await producer.end("commit");
  rig.publish({ deletedTopicIds: [topicIdOf("orders")] });
  await rig.clock.advance(100);
  expect(await producer.state()).toBe("CompleteCommit");
});

test("a topic that is being restored does not keep a transaction from ending", async () => {
  const { rig, producer } = await begin();
  rig.broker.markerError = ErrorCode.REPLICA_NOT_AVAILABLE;
  rig.publish({ configs: [{ type: "topics", name: "orders", values: { [RESTORE_SOURCE_CONFIG]: "s" } }] });
  await producer.end("abort");
  await rig.clock.advance(100);
  expect(await producer.state()).toBe("CompleteAbort");
});

test("the old epoch's abort marker lands before a new producer gets its epoch", async () => {
  const { rig } = await begin();
  const successor = new TransactionClient(rig);
  rig.broker.markerError = ErrorCode.NOT_LEADER_OR_FOLLOWER;
  expect(await successor.init()).toBe("CONCURRENT_TRANSACTIONS");
  rig.broker.markerError = ErrorCode.NONE;
  expect(await successor.init()).toBe("NONE");
  expect(rig.broker.markers).toEqual(["orders-0 abort 1000/1"]);
  expect(successor.identity).toMatchObject({ producerId: 1000, producerEpoch: 2 });
});

test("PRODUCER_FENCED exists from InitProducerId v4 and from v2 of the other calls, and never for a produce", async () => {
  const { rig, producer } = await begin();
  const successor = await TransactionClient.start(rig);
  await successor.add();
  const calls = async (version) => [
    await producer.init({}, { version: version + 2 }),
    await producer.add(["orders"], { version }),
    await producer.addOffsets({ version }),
    await producer.end("commit", { version }),
  ];
  expect(await calls(1)).toEqual(Array(4).fill("INVALID_PRODUCER_EPOCH"));
  expect(await calls(2)).toEqual(Array(4).fill("PRODUCER_FENCED"));
  expect(await producer.verify()).toBe("INVALID_PRODUCER_EPOCH");
  expect(await successor.end("commit")).toBe("NONE");
});

test("a producer can bump its own epoch, and retry that after a failover", async () => {
  const rig = await Rig.start();
  const producer = await TransactionClient.start(rig);
  rig.broker.appendOutcome = () => "commit and time out";
  expect(await producer.init()).toBe("NOT_COORDINATOR");
  rig.broker.appendOutcome = () => "commit";
  rig.failOver();
  expect(await producer.init()).toBe("NONE");
  expect(producer.producerEpoch).toBe(1);
  await producer.add();
  expect(await producer.init({ producerEpoch: 0 })).toBe("PRODUCER_FENCED");
  expect(await producer.state()).toBe("Ongoing");
});

test("a producer that bumps its epoch during a transaction aborts it", async () => {
  const { rig, producer } = await begin();
  expect(await producer.init()).toBe("NONE");
  expect([rig.broker.markers, producer.producerEpoch]).toEqual([["orders-0 abort 1000/1"], 2]);
});

test.each(["Empty", "Ongoing"])(
  "a producer id that runs out of epochs while %s is replaced",
  async (state) => {
    const rig = await Rig.start();
    const old = { producerId: 7, producerEpoch: 32_766 };
    const partitions = new Map(state === "Ongoing" ? [["orders", new Set([0])]] : []);
    const value = {
      ...old,
      state,
      timeoutMs: TIMEOUT_MS,
      partitions,
      startedMs: rig.clock.nowMs(),
      updatedMs: 0,
      previous: null,
      clientVersion: 0,
    };
    const batches = [buildBatch([transactionFormat.encode({ transactionalId: "payments", value })])];
    Object.assign(rig.broker.log(TRANSACTIONS_TOPIC), { batches, endOffset: 1, highWatermark: 1 });
    rig.failOver();
    const producer = new TransactionClient(rig);
    for (const _ of ["first try", "retry"]) {
      expect(await producer.init(old)).toBe("NONE");
      expect(producer.identity).toMatchObject({ producerId: 1000, producerEpoch: 0 });
    }
    expect(rig.broker.markers).toEqual(state === "Ongoing" ? ["orders-0 abort 7/32767"] : []);
  },
);

test("a transaction is aborted at its timeout, counted from its start whoever owns it, and its producer is fenced", async () => {
  const { rig, producer } = await begin();
  const metric = (name) => rig.host.metrics.samples(`millrace_${name}`)[0].value;
  await rig.clock.advance(TIMEOUT_MS - 1000);
  rig.failOver();
  await producer.add(["audit"]);
  expect([metric("transactions_open"), metric("transaction_oldest_age_seconds")]).toEqual([1, 59]);
  await rig.clock.advance(1000);
  expect(rig.broker.markers).toEqual(["orders-0 abort 1000/1", "audit-0 abort 1000/1"]);
  expect(await producer.end("commit")).toBe("PRODUCER_FENCED");
  expect([metric("transactions_open"), metric("transaction_timeouts_total")]).toEqual([0, 1]);
});

test("an idle transactional id expires, and one with an open transaction does not", async () => {
  const { rig, producer } = await begin({
    "transactional.id.expiration.ms": 5000,
    "transaction.remove.expired.transaction.cleanup.interval.ms": 1000,
  });
  const idle = await TransactionClient.start(rig, "idle");
  await rig.clock.advance(6000);
  rig.failOver();
  expect([await producer.state(), await idle.state()]).toEqual(["Ongoing", "TRANSACTIONAL_ID_NOT_FOUND"]);
  expect(await idle.add()).toBe("INVALID_PRODUCER_ID_MAPPING");
  expect(await idle.init()).toBe("NONE");
  expect(idle.identity).toMatchObject({ producerId: 2000, producerEpoch: 0 });
});

test.each([
  [{ transactionalId: "" }, "INVALID_REQUEST"],
  [{ producerId: 5 }, "INVALID_REQUEST"],
  [{ transactionTimeoutMs: 0 }, "INVALID_TRANSACTION_TIMEOUT"],
  [{ transactionTimeoutMs: 900_001 }, "INVALID_TRANSACTION_TIMEOUT"],
])("InitProducerId with %j gets %s", async (changes, error) => {
  const rig = await Rig.start();
  expect(await new TransactionClient(rig).init(changes)).toBe(error);
  expect(rig.broker.appends).toEqual([]);
});

test("one unknown partition keeps all of them out, and there is then no transaction to end", async () => {
  const producer = await TransactionClient.start(await Rig.start());
  expect(await producer.add(["orders", "missing"])).toBe(
    "OPERATION_NOT_ATTEMPTED UNKNOWN_TOPIC_OR_PARTITION",
  );
  expect(await producer.end("abort")).toBe("INVALID_TXN_STATE");
});

test("ListTransactions filters by state, producer and duration", async () => {
  const { rig } = await begin();
  await rig.clock.advance(2000);
  await (await TransactionClient.start(rig, "later")).add();
  const list = async (request) =>
    (await rig.call(ListTransactions, request)).transactionStates.map((each) => each.transactionalId);
  expect(await list({ stateFilters: ["Ongoing"] })).toEqual(["payments", "later"]);
  expect(await list({ producerIdFilters: [1001] })).toEqual(["later"]);
  expect(await list({ durationFilter: 1000 })).toEqual(["payments"]);
  expect(await rig.call(ListTransactions, { stateFilters: ["Odd", "Dead"] })).toMatchObject({
    unknownStateFilters: ["Odd"],
    transactionStates: [],
  });
});
