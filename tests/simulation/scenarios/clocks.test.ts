import {
  AddPartitionsToTxn,
  EndTxn,
  ErrorCode,
  InitProducerId,
  OffsetCommit,
  OffsetFetch,
} from "@millrace/protocol";
import { expect, it } from "vitest";
import { inScenario, PARTITION } from "./scenario.ts";

const DAY_MS = 86_400_000;

async function beginTransaction(client, transactionalId) {
  const init = await client.send(InitProducerId, 4, { transactionalId, transactionTimeoutMs: 60_000 }, 1);
  expect(init).toMatchObject({ errorCode: ErrorCode.NONE });
  const { producerId, producerEpoch } = init;
  const request = {
    v3AndBelowTransactionalId: transactionalId,
    v3AndBelowProducerId: producerId,
    v3AndBelowProducerEpoch: producerEpoch,
    v3AndBelowTopics: [{ name: PARTITION.topic, partitions: [0] }],
  };
  await client.send(AddPartitionsToTxn, 3, request, 1);
  return async () =>
    (await client.send(EndTxn, 3, { transactionalId, producerId, producerEpoch, committed: true }, 1))
      ?.errorCode;
}

it.for(["brokers", "controllers", "coordinators"])(
  "admin calls, records, groups and transactions work while the clock of one of the %s steps about",
  (role) =>
    inScenario({}, async (scenario) => {
      const { cluster, client } = scenario;
      for (const [round, skewMs] of [45_000, -45_000, DAY_MS, -DAY_MS].entries()) {
        cluster[role][0].clockSkewMs = skewMs;
        for (let each = 0; each < 4; each++) await client.createTopic(`topic-${round}-${each}`, [[1]]);
        expect(await scenario.send("a")).toBe(ErrorCode.NONE);
        const topics = [
          { name: PARTITION.topic, partitions: [{ partitionIndex: 0, committedOffset: round }] },
        ];
        await client.send(OffsetCommit, 8, { groupId: "g", topics }, 1);
        expect(await client.send(OffsetFetch, 7, { groupId: "g", topics: null }, 1)).toMatchObject({
          topics,
        });
        const commit = await beginTransaction(client, `transaction-${round}`);
        expect(await commit()).toBe(ErrorCode.NONE);
      }
    })(),
);

it(
  "an open transaction can be committed on a new coordinator whose clock is a day ahead",
  inScenario({}, async ({ cluster, client, world }) => {
    const commit = await beginTransaction(client, "transaction");
    const [coordinator] = cluster.coordinators;
    await coordinator.stop();
    coordinator.clockSkewMs = DAY_MS;
    coordinator.start();
    await cluster.converge();
    await world.sleep(1000);
    expect(await commit()).toBe(ErrorCode.NONE);
  }),
);
