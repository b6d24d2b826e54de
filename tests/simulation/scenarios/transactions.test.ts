import { EndTxn, ErrorCode, InitProducerId } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { expect, it } from "vitest";
import { retryUntilDefinite } from "../workloads/retry.ts";
import { inScenario, PARTITION } from "./scenario.ts";

it(
  "a transaction of version 2 adds its partitions even where verification is switched off",
  inScenario({ settings: { "transaction.partition.verification.enable": false } }, async (scenario) => {
    const { client, world } = scenario;
    const transactionalId = "payments";
    const { producerId, producerEpoch } = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 5, { transactionalId, transactionTimeoutMs: 60_000 }),
    );
    const producer = { producerId, producerEpoch };
    const options = { ...producer, baseSequence: 0, transactional: true, timestamp: world.clock.nowMs() };
    const written = await retryUntilDefinite(client, () =>
      client.produce(PARTITION, buildBatch([{ value: "a" }], options), { transactionalId, version: 12 }),
    );
    const ended = await retryUntilDefinite(client, () =>
      client.send(EndTxn, 5, { transactionalId, ...producer, committed: true }),
    );
    expect([written.errorCode, ended.errorCode]).toEqual([ErrorCode.NONE, ErrorCode.NONE]);
    await scenario.until(() => scenario.log(1).lastStableOffset === 2);
  }),
);
