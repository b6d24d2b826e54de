import { ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { expect, test } from "vitest";
import { PartitionWrite } from "./partition-write.ts";
import { VerificationGuards } from "./verification-guards.ts";
import { verifyAndAppend } from "./verify-transaction.ts";

const PRODUCER = 7;

/** Each answer is a function, run while the coordinator's reply is on its way. */
async function produce(answers, { isOpen = false, version = 10 } = {}) {
  const verificationGuards = new VerificationGuards();
  const leader = { log: { hasOpenTransaction: () => isOpen } };
  const write = new PartitionWrite("t", 0, -1);
  write.leader = leader;
  const batch = buildBatch([{ value: "v" }], {
    producerId: PRODUCER,
    producerEpoch: 0,
    baseSequence: 0,
    transactional: true,
  });
  write.onValidated({ ok: true, batch, logAppendTimeMs: -1 });
  const marker = (changes) =>
    verificationGuards.onMarker(leader, { producerId: PRODUCER, producerEpoch: 0, ...changes });
  const coordinators = { ownerOf() {}, call: async () => ({ errorCodes: [answers.shift()(marker)] }) };
  let isAppended;
  await verifyAndAppend(
    { broker: { verificationGuards, coordinators }, transactionalId: "id", version, writes: [write] },
    () => {
      isAppended = write.accepted !== undefined;
    },
  );
  expect(answers).toEqual([]);
  return [isAppended, write.result.errorCode];
}

const yes = () => ErrorCode.NONE;
const yesAfterMarker = (changes) => (marker) => {
  marker(changes);
  return ErrorCode.NONE;
};

test("a transaction that is open here already is not verified with its coordinator", async () => {
  expect(await produce([], { isOpen: true })).toEqual([true, 0]);
});

test("a verification that a marker overtakes opens no transaction", async () => {
  expect(await produce([yesAfterMarker(), () => ErrorCode.INVALID_TXN_STATE])).toEqual([
    false,
    ErrorCode.INVALID_TXN_STATE,
  ]);
});

test("a repeated marker of an earlier transaction only costs a second verification", async () => {
  expect(await produce([yesAfterMarker(), yes])).toEqual([true, 0]);
});

test("another producer's marker changes nothing", async () => {
  expect(await produce([yesAfterMarker({ producerId: PRODUCER + 1 })])).toEqual([true, 0]);
});

test("the producer is told to try again if markers keep coming, or the coordinator is moving", async () => {
  const retry = [false, ErrorCode.NOT_ENOUGH_REPLICAS];
  expect(await produce([yesAfterMarker(), yesAfterMarker(), yesAfterMarker()])).toEqual(retry);
  expect(await produce([() => ErrorCode.NOT_COORDINATOR])).toEqual(retry);
  expect(await produce([() => ErrorCode.CONCURRENT_TRANSACTIONS])).toEqual(retry);
});

test("a fenced producer gets the error that Produce has for it", async () => {
  expect(await produce([() => ErrorCode.PRODUCER_FENCED])).toEqual([false, ErrorCode.INVALID_PRODUCER_EPOCH]);
});

test("with version 2, only a marker of the next epoch makes a verification stale", async () => {
  const after = (producerEpoch) => yesAfterMarker({ producerEpoch, transactionVersion: 2 });
  expect(await produce([after(0)], { version: 12 })).toEqual([true, 0]);
  expect(await produce([after(1), () => ErrorCode.INVALID_PRODUCER_EPOCH], { version: 12 })).toEqual([
    false,
    ErrorCode.INVALID_PRODUCER_EPOCH,
  ]);
});

test("a producer of version 2 is told that markers are still being written", async () => {
  const code = ErrorCode.CONCURRENT_TRANSACTIONS;
  expect(await produce([() => code], { version: 12 })).toEqual([false, code]);
});
