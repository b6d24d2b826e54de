import { systemClock } from "@millrace/runtime";
import { expect, test } from "vitest";
import { readCluster } from "../image/stored-cluster.ts";
import { MemoryStore } from "../memory/memory-store.ts";
import { ensurePath, readTrees } from "../recipes.ts";
import { ANY_VERSION } from "../store.ts";
import {
  adoptStore,
  clearFinishedSource,
  refuseUnadopted,
  returnStore,
  surveyStore,
  updateAdoption,
  wayBackBlockers,
} from "./index.ts";

const ID = "b3JkZXJzLXRvcGljLWlkMQ";
const NEW_ID = "bmV3LXRvcGljLWlkLW51bQ";
const CONTROLLER = { role: "controller", id: 1 };
const aclOf = (user) => ({
  version: 1,
  acls: [{ principal: `User:${user}`, permissionType: "Deny", operation: "Read", host: "*" }],
});
const stateOf = (isr) => ({ controller_epoch: 7, leader: isr[0], version: 1, leader_epoch: 4, isr });

const KAFKA = {
  "/isr_change_notification": "",
  "/cluster/id": { version: "1", id: "cluster" },
  "/controller_epoch": "7",
  "/latest_producer_id_block": "",
  "/brokers/topics/orders": { version: 3, topic_id: ID, partitions: { 1: [2, 3], 0: [1, 2, 3] } },
  "/brokers/topics/orders/partitions/0/state": stateOf([3, 1]),
  "/brokers/topics/older": { version: 1, partitions: { 0: [1001] } },
  "/brokers/topics/older/partitions/0/state": stateOf([1001]),
  "/config/users/alice": "",
  "/config/users/alice/clients/<default>": { version: 1, config: { producer_byte_rate: "5" } },
  // Escaped, the first name is the second.
  "/kafka-acl/Group/a:b": aclOf("one"),
  "/kafka-acl/Group/a%3Ab": aclOf("two"),
  "/kafka-acl-extended/prefixed/Topic/100%": aclOf("three"),
};

async function kafkaStore(changes = {}) {
  const store = new MemoryStore(systemClock);
  const session = await store.connect();
  for (const [path, data] of Object.entries({ ...KAFKA, ...changes })) {
    await ensurePath(session, path);
    await session.set(path, typeof data === "string" ? data : JSON.stringify(data), ANY_VERSION);
  }
  return session;
}

const survey = (session) => surveyStore(session, () => NEW_ID);
const everything = async (session) =>
  readTrees(
    session,
    (await session.children("/")).map((name) => `/${name}`),
  );

async function adopt(session) {
  const found = await survey(session);
  if (found.adoption?.phase === "adopted") await clearFinishedSource(session, found);
  else await adoptStore(session, found);
}

async function undo(session) {
  const found = await survey(session);
  await (found.isKafkas ? clearFinishedSource(session, found) : returnStore(session, found));
}

/** The same session, but it dies after so many writes. A rewrite dies between any two znodes. */
function dyingAfter(session, writes) {
  let left = writes;
  const dying = (write) => (left-- > 0 ? write() : Promise.reject(new Error("killed")));
  const multi = async (ops) => {
    const isAtomic = ops.some(({ path }) => path === "/millrace_adoption");
    for (const part of isAtomic ? [ops] : ops.map((op) => [op])) await dying(() => session.multi(part));
  };
  return new Proxy(session, {
    get(_, name) {
      if (name === "multi") return multi;
      const call = (...args) => session[name](...args);
      return ["create", "set", "remove"].includes(name) ? (...args) => dying(() => call(...args)) : call;
    },
  });
}

test("Kafka's ISR becomes the eligible replicas, under a higher epoch, and names keep their meaning", async () => {
  const session = await kafkaStore();
  await adopt(session);
  const { topics, acls, configs } = await readCluster(session);
  expect(topics).toMatchObject([
    { name: "older", id: NEW_ID },
    {
      name: "orders",
      id: ID,
      partitions: [
        { replicas: [1, 2, 3], leader: -1, isr: [], eligible: [1, 3], leaderEpoch: 5, uncleanEpoch: 5 },
        { replicas: [2, 3], isr: [2, 3], leaderEpoch: 0 },
      ],
    },
  ]);
  const names = acls.map(({ resourceName, principal }) => `${resourceName} ${principal}`);
  expect(names.sort()).toEqual(["100% User:three", "a%3Ab User:two", "a:b User:one"]);
  expect(configs).toEqual([
    { type: "users", name: "alice/clients/<default>", values: { producer_byte_rate: "5" } },
  ]);

  await undo(session);
  const nodes = await everything(session);
  for (const path of Object.keys(KAFKA).filter((each) => each.includes("acl")))
    expect(JSON.parse(nodes.get(path))).toEqual(KAFKA[path]);
  expect(JSON.parse(nodes.get("/brokers/topics/orders/partitions/0/state"))).toEqual({
    ...stateOf([1, 3]),
    leader: -1,
    leader_epoch: 6,
  });
  expect(nodes.has("/feature")).toBe(false);
});

test.each([
  ["an adoption", async () => {}, adopt, /half adopted/],
  ["an undoing", adopt, undo, /half way back/],
])(
  "%s that is killed after any write ends the same when it is run again",
  async (_, prepare, run, refusal) => {
    const whole = await kafkaStore();
    await prepare(whole);
    await run(whole);
    const wanted = await everything(whole);
    let refusals = 0;
    for (let writes = 0, isDone = false; !isDone; writes++) {
      const session = await kafkaStore();
      await prepare(session);
      isDone = await run(dyingAfter(session, writes)).then(
        () => true,
        (error) => (error.message === "killed" ? false : Promise.reject(error)),
      );
      const reason = await refuseUnadopted(session, CONTROLLER).catch((error) => error.message);
      if (refusal.test(reason)) refusals++;
      await run(session);
      expect(await everything(session)).toEqual(wanted);
    }
    expect(refusals).toBeGreaterThan(5);
  },
);

test("services are refused until the cluster is adopted, and a broker until its own folders are", async () => {
  const session = await kafkaStore();
  await expect(refuseUnadopted(session, CONTROLLER)).rejects.toThrow("has not been adopted");
  await adopt(session);
  await updateAdoption(session, (adoption) => ({ ...adoption, pendingBrokerIds: [1] }));
  await refuseUnadopted(session, CONTROLLER);
  await refuseUnadopted(session, { role: "broker", id: 2 });
  await expect(refuseUnadopted(session, { role: "broker", id: 1 })).rejects.toThrow("broker 1 is not yet");
});

test("an election between the survey and the first write stops the adoption, and leaves nothing of it", async () => {
  const session = await kafkaStore();
  const found = await survey(session);
  await session.set("/controller_epoch", "8", ANY_VERSION);
  const before = await everything(session);
  await expect(adoptStore(session, found)).rejects.toThrow("A controller was elected meanwhile");
  expect(await everything(session)).toEqual(before);
});

test.each([
  [{ "/migration": "{}" }, "migration to KRaft"],
  [{ "/controller": { version: 2, brokerid: 3000, kraftControllerEpoch: 1 } }, "migration to KRaft"],
  [{ "/admin/reassign_partitions": "{}" }, "reassignment is under way"],
  [
    { "/brokers/topics/older": { partitions: { 0: [1, 2] }, adding_replicas: { 0: [2] } } },
    "under way (older)",
  ],
  [{ "/admin/delete_topics/older": "" }, "not finished deleting older"],
])("work that Kafka has not finished is named: %j", async (changes, words) => {
  expect((await survey(await kafkaStore(changes))).unfinishedKafkaWork).toEqual([
    expect.stringContaining(words),
  ]);
});

test("the way back is blocked by a feature that was enabled, a tiered topic and an ACL that Kafka cannot name", async () => {
  const session = await kafkaStore({
    "/kafka-acl/Group/a/b": aclOf("four"),
    "/config/topics/orders": { version: 1, config: { "remote.storage.enable": "true" } },
  });
  await adopt(session);
  await updateAdoption(session, (adoption) => ({
    ...adoption,
    heldFeatures: ["group.version", "share.version"],
  }));
  const { cluster, enabledFeatures } = await survey(session);
  expect([...wayBackBlockers(cluster, enabledFeatures)]).toEqual(
    ["version 2 of transactions", "Tiered storage is on for orders", '"a/b"'].map((words) =>
      expect.stringContaining(words),
    ),
  );
});
