import {
  AlterClientQuotas,
  AlterUserScramCredentials,
  CreateAcls,
  CreateDelegationToken,
  CreateTopics,
  DeleteAcls,
  ErrorCode,
  errorName,
  Operation,
  PatternType,
  PermissionType,
  ResourceType,
} from "@millrace/protocol";
import { parseSettings } from "@millrace/runtime";
import { SeededRandom } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { createFirstAdmin, firstAdminCredentials } from "../active/first-admin.ts";
import { ClusterState } from "../state/cluster-state.ts";
import { Rig } from "../testing/rig.ts";
import { CONTROLLER_HANDLERS } from "./handlers.ts";

const WITH_ACLS = { "authorizer.class.name": "acl" };
const ALICE = "User:alice";

const grant = (resourceName: string, more = {}) => ({
  resourceType: ResourceType.TOPIC,
  resourceName,
  resourcePatternType: PatternType.LITERAL,
  principal: ALICE,
  host: "*",
  operation: Operation.CREATE,
  permissionType: PermissionType.ALLOW,
  ...more,
});
const ANY_ACL = {
  resourceTypeFilter: 1,
  resourceNameFilter: null,
  patternTypeFilter: 1,
  principalFilter: null,
  hostFilter: null,
  operation: 1,
  permissionType: 1,
};
const quota = (entity: Record<string, string>, remove = false) => ({
  entity: Object.entries(entity).map(([entityType, entityName]) => ({ entityType, entityName })),
  ops: [{ key: "producer_byte_rate", value: 1000, remove }],
});
const credential = {
  name: "bob",
  mechanism: 1,
  iterations: 4096,
  salt: Buffer.from("salt"),
  saltedPassword: Buffer.alloc(32, 7),
};
const resources = [
  { resourceType: 2, resourceName: "t", configs: [{ name: "retention.ms", value: "1" }] },
  { resourceType: 4, resourceName: "" },
];

const REQUESTS: Record<string, object> = {
  CreateTopics: { topics: [{ name: "new", numPartitions: 1, replicationFactor: 1 }] },
  DeleteTopics: { topics: [{ name: "t" }] },
  CreatePartitions: { topics: [{ name: "t", count: 2, assignments: null }] },
  AlterConfigs: { resources },
  IncrementalAlterConfigs: { resources },
  ElectLeaders: { topicPartitions: [{ topic: "t", partitions: [0] }] },
  AlterPartitionReassignments: {
    topics: [{ name: "t", partitions: [{ partitionIndex: 0, replicas: [2] }] }],
  },
  ListPartitionReassignments: { topics: null },
  CreateAcls: { creations: [grant("t")] },
  DeleteAcls: { filters: [ANY_ACL] },
  AlterClientQuotas: { entries: [quota({ user: "alice" })] },
  AlterUserScramCredentials: { upsertions: [credential] },
  CreateDelegationToken: { ownerPrincipalType: "User", ownerPrincipalName: "bob" },
};

test("every API refuses a caller with no rights, and changes nothing", async () => {
  const rig = await Rig.start(2, WITH_ACLS);
  await rig.create("t", [[1]]);
  const ofBob = { hmac: Buffer.from((await rig.admin(CreateDelegationToken, {}, "User:bob")).tokenId) };
  const requests = { ...REQUESTS, RenewDelegationToken: ofBob, ExpireDelegationToken: ofBob };
  const { position } = rig.image;
  for (const { api } of CONTROLLER_HANDLERS.handlers) {
    const reply = JSON.stringify(await rig.admin(api, requests[api.name], ALICE));
    const codes = [...reply.matchAll(/"errorCode":(\d+)/g)].map(([, code]) => Number(code));
    const isDenial = (code: number) => /_(AUTHORIZATION_FAILED|OWNER_MISMATCH)$/.test(errorName(code));
    expect([api.name, codes.length > 0 && codes.every(isDenial)]).toEqual([api.name, true]);
  }
  expect(rig.image.position).toEqual(position);
});

test("an ACL is stored in Kafka's form, holds after a failover, and stops holding when deleted", async () => {
  const rig = await Rig.start(1, WITH_ACLS);
  const create = async (name: string) =>
    (await rig.admin(CreateTopics, { topics: [{ name, numPartitions: 1, replicationFactor: 1 }] }, ALICE))
      .topics[0];
  const awkward = ["..", "a/b", "😀", "*", "%41"].map((name) =>
    grant(name, { resourceType: ResourceType.GROUP }),
  );
  await rig.admin(CreateAcls, {
    creations: [grant("team-", { resourcePatternType: PatternType.PREFIXED }), ...awkward],
  });
  expect(await rig.znode("/kafka-acl-extended/prefixed/Topic/team-")).toEqual({
    version: 1,
    acls: [{ principal: ALICE, permissionType: "Allow", operation: "Create", host: "*" }],
  });
  const before = new Map(rig.image.acls);
  await rig.failOver();
  expect(before.size).toBe(6);
  expect(rig.image.acls).toEqual(before);
  expect(await create("team-a")).toMatchObject({
    errorCode: 0,
    topicConfigErrorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED,
  });
  expect(rig.controller(1).host.logs).toContainEqual(
    expect.objectContaining({ principal: ALICE, action: "CreateTopics" }),
  );

  await rig.admin(DeleteAcls, { filters: [ANY_ACL] });
  expect(await create("team-b")).toMatchObject({ errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED });
  expect(await rig.znode("/kafka-acl-extended/prefixed/Topic/team-")).toBeUndefined();
});

test("with no authorizer, ACLs cannot be created", async () => {
  const rig = await Rig.start(0);
  expect((await rig.admin(CreateAcls, { creations: [grant("t")] })).results[0]?.errorCode).toBe(
    ErrorCode.SECURITY_DISABLED,
  );
});

test("credentials and quotas share a user's node, survive a failover, and no key reaches the log", async () => {
  const rig = await Rig.start(0);
  await rig.admin(AlterClientQuotas, { entries: [quota({ user: "bob", "client-id": "a/b" })] });
  await rig.admin(AlterUserScramCredentials, { upsertions: [credential] });
  await rig.admin(AlterClientQuotas, { entries: [quota({ user: "bob" })] });
  expect(JSON.stringify(rig.controller(1).host.logs)).not.toContain("stored_key");
  await rig.failOver();
  expect(Object.keys(rig.image.config("users", "bob"))).toEqual(["SCRAM-SHA-256", "producer_byte_rate"]);

  await rig.admin(AlterUserScramCredentials, { deletions: [{ name: "bob", mechanism: 1 }] });
  await rig.admin(AlterClientQuotas, { entries: [quota({ user: "bob" }, true)] });
  await rig.failOver();
  expect([...rig.image.configs("users").keys()]).toEqual(["bob/clients/a%2Fb"]);
});

test("the first admin is created only while there is no SCRAM user", async () => {
  const settings = parseSettings({
    "bootstrap.admin.username": "admin",
    "bootstrap.admin.password": "first",
  });
  const random = new SeededRandom(1);
  const state = new ClusterState(settings);
  createFirstAdmin(state, await firstAdminCredentials(settings, random));
  const created = state.config("users", "admin");
  expect(Object.keys(created)).toEqual(["SCRAM-SHA-256", "SCRAM-SHA-512"]);
  createFirstAdmin(state, await firstAdminCredentials(settings, random));
  expect(state.config("users", "admin")).toBe(created);
  await expect(
    firstAdminCredentials(parseSettings({ "bootstrap.admin.username": "admin" }), random),
  ).rejects.toThrow("bootstrap.admin.password");
});
