import { ClusterImage, NO_CHANGES } from "@millrace/metadata";
import { ErrorCode, errorName } from "@millrace/protocol";
import { parseSettings } from "@millrace/runtime";
import { INTERNAL_CALLER } from "@millrace/security";
import { expect, test } from "vitest";
import { describeConfigs } from "./describe-configs.ts";
import { describeProducers } from "./describe-producers.ts";

function contextWith(names, { configs = [], replicas, partitionCount = 1 }) {
  const image = new ClusterImage();
  const partitions = Array.from({ length: partitionCount }, (_, index) => ({ index, replicas: [1] }));
  const topics = names.map((name) => ({ id: name, name, partitions }));
  image.apply({ ...NO_CHANGES, position: { controllerEpoch: 1, sequence: 1 }, topics, configs });
  return { broker: { id: 1, image, settings: parseSettings({}), replicas }, caller: INTERNAL_CALLER };
}

function producersAnswer(producerCount, partitionIndexes) {
  const producers = Array(producerCount).fill({ producerId: 1 });
  const leaders = Array.from({ length: 10 }, () => ({ log: { activeProducers: () => producers } }));
  const replicas = { leader: (_, index) => leaders[index] };
  const request = { topics: [{ name: "orders", partitionIndexes }] };
  const { topics } = describeProducers.handle(
    request,
    contextWith(["orders"], { replicas, partitionCount: 10 }),
    0,
  );
  return topics[0].partitions.map((each) => each.activeProducers?.length ?? errorName(each.errorCode));
}

test("a partition with many producers is described once, however often it is named", () => {
  expect(producersAnswer(50_000, Array(100).fill(0))).toEqual([50_000, ...Array(99).fill("INVALID_REQUEST")]);
  expect(producersAnswer(3, [0, 0])).toEqual([3, 3]);
});

test("one reply lists a bounded number of producers, but never a part of a partition's", () => {
  expect(producersAnswer(100_000, [0, 1, 2])).toEqual([100_000, 100_000, "INVALID_REQUEST"]);
  expect(producersAnswer(500_000, [0, 1])).toEqual([500_000, "INVALID_REQUEST"]);
});

test("a reply of configs has a total, though each resource is named once", () => {
  const names = Array.from({ length: 2000 }, (_, i) => `topic-${i}`);
  const values = { "leader.replication.throttled.replicas": Array(8000).fill("0:1").join(",") };
  const configs = names.map((name) => ({ type: "topics", name, values }));
  const resources = names.map((resourceName) => ({ resourceType: 2, resourceName, configurationKeys: null }));
  const { results } = describeConfigs.handle(
    { resources, includeSynonyms: true },
    contextWith(names, { configs }),
    4,
  );
  expect(results[900].configs.length).toBeGreaterThan(20);
  expect(errorName(results[1999].errorCode)).toBe("INVALID_REQUEST");
});

test("one request describes a bounded number of groups, each with its own configs", () => {
  const name = "consumer.session.timeout.ms";
  const configs = [{ type: "groups", name: "g1", values: { [name]: "50000" } }];
  const resources = Array.from({ length: 10_001 }, (_, i) => ({
    resourceType: 32,
    resourceName: `g${i}`,
    configurationKeys: [name],
  }));
  const { results } = describeConfigs.handle({ resources }, contextWith([], { configs }), 4);
  expect([0, 1, 9999].map((i) => results[i].configs[0].value)).toEqual(["45000", "50000", "45000"]);
  expect(results[10_000].errorCode).toBe(ErrorCode.INVALID_REQUEST);
});
