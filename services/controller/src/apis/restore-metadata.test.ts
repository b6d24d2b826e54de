import { ConfigResourceType, DEFAULT_ENTITY, firstProducerIdOf, restoreSourceOf } from "@millrace/metadata";
import { AlterConfigs } from "@millrace/protocol";
import { ControllerService } from "@millrace/rpc";
import { expect, test } from "vitest";
import { Rig } from "../testing/rig.ts";

test("replacing all configs keeps a topic closed during its restore, and the first producer id", async () => {
  const rig = await Rig.start(1);
  const topics = [{ name: "t", partitionCount: 1, replicationFactor: 1, configs: { "segment.ms": "5000" } }];
  const nothing = {
    principal: "User:ANONYMOUS",
    clientAddress: "127.0.0.1",
    clientId: "",
    configs: [],
    acls: [],
    needsEmptyCluster: false,
    finishes: false,
  };
  await rig.call(ControllerService.restoreMetadata, {
    ...nothing,
    source: "s",
    firstProducerId: 7000,
    topics,
  });
  const resources = [
    [ConfigResourceType.topic, "t", "retention.ms"],
    [ConfigResourceType.broker, "", "log.retention.ms"],
  ].map(([resourceType, resourceName, name]) => ({
    resourceType,
    resourceName,
    configs: [{ name, value: "9" }],
  }));
  await rig.admin(AlterConfigs, { resources });
  expect([restoreSourceOf(rig.image, "t"), firstProducerIdOf(rig.image)]).toEqual(["s", 7000]);
  expect(rig.image.config("topics", "t")).toEqual({ "retention.ms": "9", "millrace.restore.source": "s" });
  expect(rig.image.config("brokers", DEFAULT_ENTITY)["log.retention.ms"]).toBe("9");
});
