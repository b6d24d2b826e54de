import { DeleteRecords, ErrorCode, Produce } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { expect, it } from "vitest";
import { Client } from "../world/client.ts";
import { inScenario, PARTITION } from "./scenario.ts";

const WON = (baseOffset) => ({ errorCode: ErrorCode.NONE, baseOffset });
const LOST = (baseOffset) => ({ errorCode: ErrorCode.OFFSET_OUT_OF_RANGE, baseOffset });

const batchOf = ({ world }, value, producerId) =>
  buildBatch([{ value: Buffer.from(value) }], {
    producerId,
    producerEpoch: 0,
    baseSequence: 0,
    timestamp: world.clock.nowMs(),
  });

/** A writer of one batch, who remembers its leader. Each call is one try. */
function writer(scenario, value, producerId) {
  const client = new Client(scenario.cluster, value);
  const batch = batchOf(scenario, value, producerId);
  return (expectedOffset, isRetry = false) => client.produceAt(PARTITION, batch, { expectedOffset, isRetry });
}

it.each([false, true])("of two racing writers exactly one wins (writer threads: %s)", (hasThreads) =>
  inScenario({ settings: { "log.writer.threads.enable": hasThreads } }, async (scenario) => {
    await scenario.write("first");
    const outcomes = await Promise.all([writer(scenario, "a", 1)(1), writer(scenario, "b", 2)(1)]);
    expect(outcomes).toMatchObject([WON(1), LOST(2)]);
    expect(await scenario.read()).toEqual(["first", "a"]);
  })(),
);

it(
  "nobody loses to a record that a new leader then drops",
  inScenario({}, async (scenario) => {
    const [a, b] = [writer(scenario, "a", 1), writer(scenario, "b", 2)];
    scenario.cut(1, 2, 3);
    expect(await Promise.all([a(0), b(0)])).toMatchObject([
      { errorCode: ErrorCode.REQUEST_TIMED_OUT },
      { errorCode: ErrorCode.LEADER_NOT_AVAILABLE },
    ]);
    scenario.cluster.broker(1).kill();
    await scenario.until(() => scenario.state.leader === 2);
    expect(await b(0)).toMatchObject(WON(0));
    expect(await a(0, true)).toMatchObject(LOST(1));
    expect(await scenario.read()).toEqual(["b"]);
  }),
);

it(
  "a retry at a new leader learns that its earlier try won, and another batch with the same records does not",
  inScenario({}, async (scenario) => {
    expect(await writer(scenario, "same", 1)(0)).toMatchObject(WON(0));
    await scenario.write("later");
    scenario.cluster.broker(1).kill();
    await scenario.until(() => scenario.state.leader === 2);
    expect(await writer(scenario, "same", 1)(0, true)).toMatchObject(WON(0));
    expect(await writer(scenario, "same", 2)(0, true)).toMatchObject(LOST(2));
    expect(await scenario.read()).toEqual(["same", "later"]);
  }),
);

it(
  "a retry is left undecided when its offset has been deleted, or has not been reached",
  inScenario({}, async (scenario) => {
    const write = writer(scenario, "a", 1);
    await write(0);
    const topics = [{ name: PARTITION.topic, partitions: [{ partitionIndex: 0, offset: 1 }] }];
    await scenario.client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, 1);
    for (const offset of [0, 5])
      expect(await write(offset, true)).toMatchObject({ errorCode: ErrorCode.UNKNOWN_PRODUCER_ID });
    expect(await write(5)).toMatchObject(LOST(1));
  }),
);

it(
  "a leader that has been replaced unawares does not refuse the new leader's end",
  inScenario({}, async (scenario) => {
    const { world, client } = scenario;
    const write = writer(scenario, "a", 1);
    expect(await write(7)).toMatchObject(LOST(0));
    await world.sleep(1000);
    for (const other of ["controller-1", "broker-2", "broker-3"]) {
      world.network.cut("broker-1", other);
      world.network.cut(other, "broker-1");
    }
    await scenario.until(() => scenario.state.leader === 2);
    const topicData = [
      { name: PARTITION.topic, partitionData: [{ index: 0, records: batchOf(scenario, "new", 2) }] },
    ];
    await client.send(Produce, 9, { transactionalId: null, acks: -1, timeoutMs: 1000, topicData }, 2);
    expect([1, 2].map((id) => scenario.log(id).highWatermark)).toEqual([0, 1]);
    expect(await write(1)).toMatchObject({ errorCode: ErrorCode.LEADER_NOT_AVAILABLE });
  }),
);

it(
  "a condition for another topic id, or with acks=1, writes nothing",
  inScenario({}, async (scenario) => {
    const topicData = [
      { name: PARTITION.topic, partitionData: [{ index: 0, records: batchOf(scenario, "a", 1) }] },
    ];
    const errorOf = async (topicId, acks) => {
      const request = { transactionalId: null, acks, timeoutMs: 1000, topicData };
      const reply = await scenario.client.send(Produce, 9, request, 1, {
        topicId,
        expectedOffset: 0,
        isRetry: false,
      });
      return reply.responses[0].partitionResponses[0].errorCode;
    };
    expect(await errorOf("an earlier topic", -1)).toBe(ErrorCode.UNKNOWN_TOPIC_ID);
    expect(await errorOf(scenario.log(1).topicId, 1)).toBe(ErrorCode.INVALID_REQUEST);
    expect(await scenario.read()).toEqual([]);
  }),
);
