import { ConfigResourceType } from "@millrace/metadata";
import { ErrorCode, IncrementalAlterConfigs } from "@millrace/protocol";
import { expect, test } from "vitest";
import { Rig } from "../testing/rig.ts";

const SESSION = "consumer.session.timeout.ms";

async function alter(rig, resourceName, value, principal) {
  const configs = [{ name: SESSION, value, configOperation: value === null ? 1 : 0 }];
  const resources = [{ resourceType: ConfigResourceType.group, resourceName, configs }];
  return (await rig.admin(IncrementalAlterConfigs, { resources }, principal)).responses[0].errorCode;
}

test("a group's configs outlive the controller, whatever the group is called", async () => {
  const rig = await Rig.start(1);
  const names = ["plain", "a/b", "..", "50%2F", "<default>", "größe"];
  for (const name of names) expect(await alter(rig, name, "50000")).toBe(ErrorCode.NONE);
  expect(await rig.znode("/config/groups/a%2Fb")).toEqual({ version: 1, config: { [SESSION]: "50000" } });
  await rig.failOver();
  expect([...rig.image.configs("groups").keys()].sort()).toEqual(names.toSorted());
  await alter(rig, "a/b", null);
  expect(await rig.znode("/config/groups/a%2Fb")).toBeUndefined();
  for (const name of ["", "g".repeat(1025)])
    expect(await alter(rig, name, "50000")).toBe(ErrorCode.INVALID_REQUEST);
});

test("the bounds are those that the coordinators were given", async () => {
  const rig = await Rig.start(1);
  expect(await alter(rig, "g", "6000")).toBe(ErrorCode.INVALID_CONFIG);
  await rig.join("coordinator", 1, { defaults: { "group.consumer.min.session.timeout.ms": "6000" } });
  expect(await alter(rig, "g", "6000")).toBe(ErrorCode.NONE);
});

test("changing a group's configs needs an ACL", async () => {
  const rig = await Rig.start(1, { "authorizer.class.name": "kafka.security.authorizer.AclAuthorizer" });
  expect(await alter(rig, "g", "50000", "User:eve")).toBe(ErrorCode.GROUP_AUTHORIZATION_FAILED);
});

test("a service of release 0.1.0, which names no entity types, is sent no group configs", async () => {
  const rig = await Rig.start(1);
  await alter(rig, "before", "50000");
  const old = await rig.join("broker", 2, { report: { entityTypes: [] } });
  await alter(rig, "after", "50000");
  await rig.create("t", [[1]], { "retention.ms": "5" });
  expect(old.deltas.flatMap(({ configs }) => configs.map(({ type }) => type))).not.toContain("groups");
  expect(old.link.image.config("topics", "t")).toEqual({ "retention.ms": "5" });
  expect(rig.broker(1).link.image.configs("groups").size).toBe(2);
});
