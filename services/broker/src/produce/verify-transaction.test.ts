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
  const marker = (producerId = PRODUCER) => verificationGuards.onMarker(leader, producerId);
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
const yesAfterMarker = (producerId) => (marker) => {
  marker(producerId);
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
  expect(await produce([yesAfterMarker(PRODUCER + 1)])).toEqual([true, 0]);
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
