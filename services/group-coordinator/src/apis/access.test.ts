import { OFFSETS_TOPIC } from "@millrace/metadata";
import {
  ErrorCode,
  errorName,
  ListGroups,
  ListTransactions,
  OffsetFetch,
  Operation,
  PatternType,
  PermissionType,
  ResourceType,
} from "@millrace/protocol";
import { CoordinatorService } from "@millrace/rpc";
import { ANONYMOUS } from "@millrace/security";
import { expect, test } from "vitest";
import { commit, committed, GROUP, offsetsFor } from "../testing/group-client.ts";
import { Rig } from "../testing/rig.ts";
import { TransactionClient } from "../testing/transaction-client.ts";
import { COORDINATOR_HANDLERS } from "./handlers.ts";

const SECURED = { "authorizer.class.name": "acl" };

const acl = (
  resourceType,
  resourceName,
  operation = Operation.ALL,
  permissionType = PermissionType.ALLOW,
) => ({
  resourceType,
  resourceName,
  operation,
  permissionType,
  patternType: PatternType.LITERAL,
  principal: ANONYMOUS,
  host: "*",
});

/** Encoding takes from this the fields that each API has. */
const ANY_REQUEST = {
  groupId: GROUP,
  groupIds: [GROUP],
  groupsNames: [GROUP],
  protocolType: "consumer",
  protocolName: "range",
  topics: offsetsFor("orders", 1).map((topic) => ({ ...topic, partitionIndexes: [0] })),
  transactionalId: "payments",
  transactionalIds: ["payments"],
  v3AndBelowTransactionalId: "payments",
  v3AndBelowTopics: [{ name: "orders", partitions: [0] }],
  markers: [{ topics: [{ name: OFFSETS_TOPIC, partitionIndexes: [0] }] }],
};

function errorsIn(value) {
  if (typeof value !== "object" || value === null || Buffer.isBuffer(value)) return [];
  return Object.entries(value).flatMap(([field, inner]) =>
    /errorCode$/i.test(field) && inner !== 0 ? [errorName(inner)] : errorsIn(inner),
  );
}

test("each API is served at the versions that brokers advertise", () => {
  expect(COORDINATOR_HANDLERS.handlers).toHaveLength(25);
  for (const { api, versions } of COORDINATOR_HANDLERS.handlers)
    expect(versions, api.name).toEqual(api.versions);
});

test("every version of every API refuses a caller with no rights, and writes nothing", async () => {
  const rig = await Rig.start(SECURED);
  for (const { api, versions } of COORDINATOR_HANDLERS.handlers.filter(
    ({ api }) => !api.name.startsWith("List"),
  )) {
    const request = {
      ...ANY_REQUEST,
      groups: [api === OffsetFetch || api.name === "DescribeShareGroupOffsets" ? { groupId: GROUP } : GROUP],
    };
    for (let version = versions[0]; version <= versions[1]; version++) {
      expect(errorsIn(await rig.call(api, request, { version })), `${api.name} v${version}`).toEqual([
        expect.stringMatching(/_AUTHORIZATION_FAILED$/),
      ]);
    }
  }
  const request = { groupId: GROUP, principal: ANONYMOUS, clientAddress: "192.0.2.1" };
  const { errorCode } = await rig.clock.run(
    rig.channel(1).call(CoordinatorService.describeRebalance, request, 1000),
  );
  expect(errorCode).toBe(ErrorCode.GROUP_AUTHORIZATION_FAILED);
  expect(rig.broker.appends).toEqual([]);
});

test("a right to a group or a transactional id gives none to topics, and does not show which exist", async () => {
  const rig = await Rig.start(SECURED);
  rig.publish({
    addedAcls: [acl(ResourceType.GROUP, GROUP), acl(ResourceType.TRANSACTIONAL_ID, "payments")],
  });
  const producer = await TransactionClient.start(rig);
  await producer.addOffsets();
  const outcomes = [
    await producer.add(["orders", "missing"]),
    await producer.commitOffset(1),
    await rig.clock.run(commit(rig, 1)),
    await committed(rig),
  ];
  expect(outcomes).toEqual(Array(4).fill("TOPIC_AUTHORIZATION_FAILED"));
});

test.each(["GROUP", "TRANSACTIONAL_ID", "TOPIC"])(
  "an offset commit of version 2 begins no transaction without the right to its %s",
  async (denied) => {
    const rig = await Rig.start(SECURED);
    rig.publish({
      addedAcls: ["GROUP", "TRANSACTIONAL_ID", "TOPIC"].map((type) => acl(ResourceType[type], "*")),
    });
    const producer = await TransactionClient.start(rig);
    producer.version = 2;
    const operation = denied === "TRANSACTIONAL_ID" ? Operation.WRITE : Operation.READ;
    rig.publish({ addedAcls: [acl(ResourceType[denied], "*", operation, PermissionType.DENY)] });
    expect([await producer.commitOffset(1), await producer.state()]).toEqual([
      `${denied}_AUTHORIZATION_FAILED`,
      "Empty",
    ]);
  },
);

test("listings hide what the caller may not describe", async () => {
  const rig = await Rig.start(SECURED);
  const { GROUP: ON_GROUP, TOPIC, TRANSACTIONAL_ID, CLUSTER } = ResourceType;
  rig.publish({ addedAcls: [ON_GROUP, TOPIC, TRANSACTIONAL_ID].map((type) => acl(type, "*")) });
  for (const groupId of [GROUP, "hidden"]) {
    await rig.clock.run(
      commit(rig, 1, { groupId, topics: [...offsetsFor("orders", 1), ...offsetsFor("audit", 1)] }),
    );
    await TransactionClient.start(rig, groupId);
  }
  const hidden = [
    [ON_GROUP, "hidden"],
    [TOPIC, "audit"],
    [TRANSACTIONAL_ID, "hidden"],
  ];
  rig.publish({
    addedAcls: hidden.map(([type, name]) => acl(type, name, Operation.ALL, PermissionType.DENY)),
  });
  expect((await rig.call(ListGroups, {})).groups).toMatchObject([{ groupId: GROUP }]);
  expect((await rig.call(ListTransactions, {})).transactionStates).toMatchObject([
    { transactionalId: GROUP },
  ]);
  expect(
    (await rig.call(OffsetFetch, { groupId: GROUP, topics: null }, { version: 7 })).topics,
  ).toMatchObject([{ name: "orders" }]);

  rig.publish({ addedAcls: [acl(CLUSTER, "kafka-cluster", Operation.DESCRIBE)] });
  expect((await rig.call(ListGroups, {})).groups).toHaveLength(2);
});
