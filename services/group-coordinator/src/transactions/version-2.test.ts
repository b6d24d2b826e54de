import { OFFSETS_TOPIC, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { EndTxn, ErrorCode, errorName, WriteTxnMarkers } from "@millrace/protocol";
import { buildBatch, readBatch } from "@millrace/records";
import { describe, expect, test } from "vitest";
import { committed } from "../testing/group-client.ts";
import { Rig } from "../testing/rig.ts";
import { TIMEOUT_MS, TransactionClient } from "../testing/transaction-client.ts";
import { transactionFormat } from "./records.ts";

const idOf = ({ producerId, producerEpoch }) => `${producerId}/${producerEpoch}`;
const storedValues = (rig) =>
  rig.broker
    .log(TRANSACTIONS_TOPIC)
    .batches.flatMap((batch) => readBatch(batch, 0).map(({ value }) => value));

async function start() {
  const rig = await Rig.start();
  const producer = await TransactionClient.start(rig);
  producer.version = 2;
  return { rig, producer };
}

async function begin() {
  const { rig, producer } = await start();
  expect(await producer.verify()).toBe("NONE");
  return { rig, producer };
}

test.each(["commit", "abort"])(
  "a %s raises the epoch, which its markers and its reply carry",
  async (outcome) => {
    const { rig, producer } = await begin();
    const late = producer.copy();
    expect([await producer.end(outcome), idOf(producer)]).toEqual(["NONE", "1000/1"]);
    await rig.clock.advance();
    expect(rig.broker.markers).toEqual([`orders-0 ${outcome} 1000/1`]);
    expect([await late.verify(), await late.commitOffset(1)]).toEqual(
      Array(2).fill("INVALID_PRODUCER_EPOCH"),
    );
    expect(rig.host.metrics.counter("millrace_transactions_ended_total", outcome, "2").value).toBe(1);
  },
);

test("a partition that a leader adds is durable before the reply", async () => {
  const { rig, producer } = await start();
  rig.broker.stall();
  const added = [producer.sendVerify(), producer.sendVerify()];
  expect(await rig.staysOpen(Promise.race(added), 1000)).toBe(true);
  rig.broker.resume();
  expect(await rig.clock.run(Promise.all(added))).toEqual(["NONE", "NONE"]);
  rig.failOver();
  await producer.end("commit");
  await rig.clock.advance();
  expect(rig.broker.markers).toEqual(["orders-0 commit 1000/1"]);
});

test.each([
  ["commit", "abort", "INVALID_TXN_STATE"],
  ["abort", "commit", "PRODUCER_FENCED"],
])(
  "a repeated %s gets the same answer after a failover, and a late %s gets %s",
  async (outcome, opposite, error) => {
    const { rig, producer } = await begin();
    const [repeat, contrary] = [producer.copy(), producer.copy()];
    rig.broker.markerError = ErrorCode.NOT_LEADER_OR_FOLLOWER;
    await producer.end(outcome);
    expect(await repeat.end(outcome)).toBe("CONCURRENT_TRANSACTIONS");
    rig.failOver();
    await rig.clock.advance();
    rig.broker.markerError = ErrorCode.NONE;
    expect([await repeat.end(outcome), idOf(repeat)]).toEqual(["NONE", "1000/1"]);
    expect(await contrary.end(opposite)).toBe(error);
    expect(rig.broker.markers).toEqual([`orders-0 ${outcome} 1000/1`]);
  },
);

test("a late EndTxn does not end the next transaction", async () => {
  const { producer } = await begin();
  const late = producer.copy();
  await producer.end("commit");
  await producer.verify();
  expect([await late.end("commit"), await producer.state()]).toEqual(["PRODUCER_FENCED", "Ongoing"]);
});

test("with nothing begun, an abort raises the epoch and a commit is refused", async () => {
  const { rig, producer } = await start();
  for (const next of ["1000/1", "1000/2"]) {
    expect(await producer.end("commit")).toBe("INVALID_TXN_STATE");
    expect([await producer.end("abort"), idOf(producer)]).toEqual(["NONE", next]);
  }
  expect(rig.broker.markers).toEqual([]);
});

test("the next transaction waits for the markers, and all its partitions share one append with their end", async () => {
  const { rig, producer } = await begin();
  rig.broker.markerError = ErrorCode.NOT_LEADER_OR_FOLLOWER;
  await producer.end("commit");
  const added = Promise.all([producer.sendVerify("orders"), producer.sendVerify("audit")]);
  expect(await rig.staysOpen(added, 500)).toBe(true);
  rig.broker.markerError = ErrorCode.NONE;
  rig.broker.appends.length = 0;
  expect(await rig.clock.run(added)).toEqual(["NONE", "NONE"]);
  expect(rig.broker.appends).toEqual([3]);
});

test("a producer whose transaction timed out cannot commit, and goes on after an abort or a new epoch", async () => {
  const { rig, producer } = await begin();
  const other = producer.copy();
  await rig.clock.advance(TIMEOUT_MS);
  expect([await producer.verify(), await producer.end("commit")]).toEqual([
    "INVALID_PRODUCER_EPOCH",
    "PRODUCER_FENCED",
  ]);
  expect([await producer.end("abort"), idOf(producer)]).toEqual(["NONE", "1000/1"]);
  expect([await other.init(), idOf(other)]).toEqual(["NONE", "1000/1"]);
  expect(await producer.verify()).toBe("NONE");
});

test.each([1, 2])("a successor of version %i fences a producer for good", async (version) => {
  const { rig, producer } = await start();
  const successor = await TransactionClient.start(rig);
  successor.version = version;
  const attempts = async () => [
    await producer.end("commit"),
    await producer.end("abort"),
    await producer.init(),
  ];
  expect(await attempts()).toEqual(Array(3).fill("PRODUCER_FENCED"));
  await (version === 1 ? successor.add() : successor.verify());
  await successor.end("commit");
  await rig.clock.advance();
  expect(await attempts()).toEqual(Array(3).fill("PRODUCER_FENCED"));
});

test("a producer may change its version between transactions, and only version 2 stores values of version 1", async () => {
  const { rig, producer } = await begin();
  await producer.end("commit");
  await rig.clock.advance();
  producer.version = 1;
  expect(await producer.end("commit")).toBe("INVALID_TXN_STATE");
  await producer.add();
  await producer.end("abort");
  await rig.clock.advance();
  expect(rig.broker.markers).toEqual(["orders-0 commit 1000/1", "orders-0 abort 1000/1"]);
  expect(storedValues(rig).map((value) => value.readInt16BE())).toEqual([0, 1, 1, 1, 0, 0, 0]);
});

describe("at the last epoch of a producer id", () => {
  async function beginLast() {
    const rig = await Rig.start();
    const last = { producerId: 7, producerEpoch: 32_766 };
    const value = { ...last, state: "Empty", timeoutMs: TIMEOUT_MS, partitions: new Map(), clientVersion: 0 };
    const batches = [buildBatch([transactionFormat.encode({ transactionalId: "payments", value })])];
    Object.assign(rig.broker.log(TRANSACTIONS_TOPIC), { batches, endOffset: 1, highWatermark: 1 });
    rig.failOver();
    const producer = Object.assign(new TransactionClient(rig), last, { version: 2 });
    expect(await producer.verify()).toBe("NONE");
    return { rig, producer };
  }

  test("the markers keep the old id, and the reply and its repeats give a new one, through failovers", async () => {
    const { rig, producer } = await beginLast();
    const old = producer.copy();
    rig.broker.markerError = ErrorCode.NOT_LEADER_OR_FOLLOWER;
    expect([await producer.end("commit"), idOf(producer)]).toEqual(["NONE", "1000/0"]);
    rig.failOver();
    expect(await producer.verify()).toBe("CONCURRENT_TRANSACTIONS");
    rig.broker.markerError = ErrorCode.NONE;
    for (const repeat of [old.copy(), old.copy()]) {
      expect([await repeat.end("commit"), idOf(repeat)]).toEqual(["NONE", "1000/0"]);
      rig.failOver();
    }
    expect(rig.broker.markers).toEqual(["orders-0 commit 7/32767"]);
    // Two tags each: the next id (1) and then the previous one (0), with the client's version (2).
    expect(
      storedValues(rig)
        .slice(-2)
        .map((value) => value.subarray(-15).toString("hex")),
    ).toEqual(["02010800000000000003e802020002", "020008000000000000000702020002"]);
    expect([await old.verify(), await producer.verify()]).toEqual(["INVALID_PRODUCER_EPOCH", "NONE"]);
  });

  test.each(["abort", "init"])("a producer that timed out gets a new id by its %s", async (way) => {
    const { rig, producer } = await beginLast();
    await rig.clock.advance(TIMEOUT_MS);
    for (const attempt of [producer.copy(), producer]) {
      expect([await (way === "init" ? attempt.init() : attempt.end("abort")), idOf(attempt)]).toEqual([
        "NONE",
        "1000/0",
      ]);
      rig.failOver();
    }
    expect(await producer.verify()).toBe("NONE");
    expect(rig.broker.markers).toEqual(["orders-0 abort 7/32767"]);
  });
});

describe.each(["one coordinator", "two coordinators"])("offsets, with %s", (layout) => {
  async function afterFirstCommit() {
    const { rig, producer } = await start();
    if (layout === "two coordinators") rig.failOver([TRANSACTIONS_TOPIC]);
    expect([await producer.commitOffset(1), await producer.end("commit")]).toEqual(["NONE", "NONE"]);
    return { rig, producer };
  }

  test("a commit adds its partition, and the last transaction's marker does not send it back", async () => {
    const { rig, producer } = await start();
    if (layout === "two coordinators") rig.failOver([TRANSACTIONS_TOPIC]);
    await producer.commitOffset(1);
    rig.broker.stall();
    expect(await rig.staysOpen(rig.send(EndTxn, { ...producer.identity, committed: true }), 10)).toBe(true);
    producer.producerEpoch++;
    const next = producer.sendOffset(2);
    expect(await rig.staysOpen(next, 10)).toBe(true);
    rig.broker.resume();
    expect(await rig.clock.run(next)).toBe("NONE");
    await producer.end("abort");
    await rig.clock.advance();
    expect(await committed(rig, "orders", true)).toBe(1);
  });

  test("a late copy of a marker leaves the next transaction's offsets open", async () => {
    const { rig, producer } = await afterFirstCommit();
    await producer.commitOffset(2);
    const topics = [{ name: OFFSETS_TOPIC, partitionIndexes: [0] }];
    const marker = {
      ...producer.identity,
      transactionResult: true,
      coordinatorEpoch: 99,
      transactionVersion: 2,
      topics,
    };
    const { markers } = await rig.call(
      WriteTxnMarkers,
      { markers: [marker] },
      { to: rig.ownerOf(OFFSETS_TOPIC) },
    );
    expect(errorName(markers[0].topics[0].partitions[0].errorCode)).toBe("INVALID_PRODUCER_EPOCH");
    expect(await committed(rig, "orders", true)).toBe("UNSTABLE_OFFSET_COMMIT");
  });
});
