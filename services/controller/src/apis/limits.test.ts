import {
  AlterClientQuotas,
  AlterUserScramCredentials,
  CreateAcls,
  CreateTopics,
  DeleteAcls,
  DeleteTopics,
  decodeResponse,
  errorName,
  IncrementalAlterConfigs,
} from "@millrace/protocol";
import { buildEnvelope, EnvelopeService } from "@millrace/rpc";
import { expect, test } from "vitest";
import { Rig } from "../testing/rig.ts";

const LIMIT = { "cluster.max.config.bytes": 10_000 };
const THROTTLED = "leader.replication.throttled.replicas";
const LONG_LIST = Array.from({ length: 1000 }, (_, partition) => `${partition}:1`).join(",");
const namesOf = (results) => results.map(({ errorCode }) => errorName(errorCode));

async function create(rig, ...names) {
  const configs = [{ name: THROTTLED, value: LONG_LIST }];
  const topics = names.map((name) => ({ name, numPartitions: 1, replicationFactor: 1, configs }));
  return namesOf((await rig.admin(CreateTopics, { topics })).topics);
}

async function throttle(rig, resourceName, value) {
  const resources = [{ resourceType: 2, resourceName, configs: [{ name: THROTTLED, value }] }];
  return namesOf((await rig.admin(IncrementalAlterConfigs, { resources })).responses)[0];
}

test("topics' configs have a total, and deleting a topic makes room", async () => {
  const rig = await Rig.start(1, LIMIT);
  expect(await create(rig, "a", "b")).toEqual(["NONE", "POLICY_VIOLATION"]);
  await rig.admin(CreateTopics, { topics: [{ name: "plain", numPartitions: 1, replicationFactor: 1 }] });
  expect(await throttle(rig, "plain", LONG_LIST)).toBe("POLICY_VIOLATION");
  await rig.admin(DeleteTopics, { topics: [{ name: "a" }] });
  expect(await throttle(rig, "plain", LONG_LIST)).toBe("NONE");
});

test("configs stored past the total still load, and can be made smaller", async () => {
  const rig = await Rig.start(1);
  await create(rig, "a", "b", "c");
  await rig.addController(2, LIMIT);
  await rig.clock.run(rig.controller(1).service.stop());
  await rig.quiesce();
  expect(rig.image.config("topics", "c")[THROTTLED]).toBe(LONG_LIST);
  expect(await create(rig, "d")).toEqual(["POLICY_VIOLATION"]);
  expect(await throttle(rig, "a", "0:1")).toBe("NONE");
});

test("quotas and credentials have a total of their own", async () => {
  const rig = await Rig.start(1, LIMIT);
  await create(rig, "a");
  const setQuotas = async (count) => {
    const entries = Array.from({ length: count }, (_, i) => ({
      entity: [{ entityType: "client-id", entityName: `app-${i}` }],
      ops: [{ key: "producer_byte_rate", value: 1000 }],
    }));
    return new Set(namesOf((await rig.admin(AlterClientQuotas, { entries })).entries));
  };
  expect(await setQuotas(100)).toEqual(new Set(["POLICY_VIOLATION"]));
  expect(await setQuotas(52)).toEqual(new Set(["NONE"]));
  const secret = { mechanism: 1, iterations: 4096, salt: Buffer.alloc(16), saltedPassword: Buffer.alloc(32) };
  const { results } = await rig.admin(AlterUserScramCredentials, {
    upsertions: [{ name: "bob", ...secret }],
  });
  expect(namesOf(results)).toEqual(["POLICY_VIOLATION"]);
});

test("the text of ACLs has a total, and so have the copies of it in a reply", async () => {
  const rig = await Rig.start(1, { "authorizer.class.name": "acl" });
  const grant = async (count) => {
    const creations = Array.from({ length: count }, (_, i) => ({
      resourceType: 2,
      resourceName: `topic-${i >> 4}`,
      resourcePatternType: 3,
      principal: `User:${i}`.padEnd(4000, "x"),
      host: "*",
      operation: 3,
      permissionType: 3,
    }));
    return new Set(namesOf((await rig.admin(CreateAcls, { creations })).results));
  };
  expect(await grant(4200)).toEqual(new Set(["POLICY_VIOLATION"]));
  expect(await grant(50)).toEqual(new Set(["NONE"]));

  const texts = { resourceNameFilter: null, principalFilter: null, hostFilter: null };
  const any = { ...texts, resourceTypeFilter: 1, patternTypeFilter: 1, operation: 1, permissionType: 1 };
  const { filterResults } = await rig.admin(DeleteAcls, { filters: Array(1000).fill(any) });
  expect(filterResults.filter(({ errorCode }) => errorCode === 0).length).toBeLessThan(100);
  expect(rig.image.acls.size).toBe(0);
});

test("requests that wait in the queue have a total, and small ones still get through", async () => {
  const rig = await Rig.start(1);
  const configs = Array(400).fill({ name: "unknown", value: "x".repeat(30_000) });
  const large = { resources: [{ resourceType: 2, resourceName: "absent", configs }] };
  const small = { resources: [{ resourceType: 2, resourceName: "absent", configs: [] }] };
  const { link } = rig.member("gateway", 1);
  const send = async (request) => {
    const envelope = buildEnvelope(rig.clock, {
      api: IncrementalAlterConfigs,
      version: 1,
      request,
      timeoutMs: 30_000,
    });
    const { body } = await link.callController(EnvelopeService.forward, envelope, 30_000);
    return decodeResponse(IncrementalAlterConfigs, 1, body);
  };
  const replies = await rig.clock.run(Promise.all([large, large, large, small].map(send)));
  const unknown = "UNKNOWN_TOPIC_OR_PARTITION";
  expect(replies.flatMap(({ responses }) => namesOf(responses))).toEqual([
    unknown,
    unknown,
    "REQUEST_TIMED_OUT",
    unknown,
  ]);
});
