import { AlterClientQuotas, CreateTopics, DeleteTopics, ErrorCode } from "@millrace/protocol";
import { expect, test } from "vitest";
import { Rig } from "../testing/rig.ts";

test("a caller over its controller_mutation_rate is refused for as long as it is told, and no other is", async () => {
  const rig = await Rig.start(1);
  const ops = [{ key: "controller_mutation_rate", value: 1 }];
  await rig.admin(AlterClientQuotas, {
    entries: [{ entity: [{ entityType: "user", entityName: null }], ops }],
  });
  const create = (name, numPartitions, principal = "User:alice", validateOnly = false) =>
    rig.admin(
      CreateTopics,
      { topics: [{ name, numPartitions, replicationFactor: 1 }], validateOnly },
      principal,
    );
  const accepted = { throttleTimeMs: 0, topics: [{ errorCode: ErrorCode.NONE }] };

  expect(await create("checked", 99, "User:alice", true)).toMatchObject(accepted);
  expect(await create("wide", 13)).toMatchObject(accepted);
  const { throttleTimeMs, topics } = await create("refused", 1);
  expect(topics[0].errorCode).toBe(ErrorCode.THROTTLING_QUOTA_EXCEEDED);
  expect(throttleTimeMs).toBeGreaterThan(1500);
  expect(throttleTimeMs).toBeLessThanOrEqual(2000);
  await rig.admin(DeleteTopics, { topics: [{ name: "wide" }] }, "User:alice");
  expect([rig.image.topics.has("wide"), rig.image.topics.has("refused")]).toEqual([true, false]);
  expect(await create("of-bob", 1, "User:bob")).toMatchObject(accepted);
  await rig.clock.advance(throttleTimeMs);
  expect(await create("later", 1)).toMatchObject(accepted);
});
