import { DeleteRecords, ErrorCode, WriteTxnMarkers } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { describe, expect, it } from "vitest";
import { retryUntilDefinite } from "../workloads/retry.ts";
import { inScenario, PARTITION } from "./scenario.ts";

const settings = { "log.dirs": "/a,/b" };
const HAND_OVER_MS = 5000;

/** Returns the way to thaw it. */
function hang(scenario, id) {
  return scenario.cluster.broker(id).disk.hangFolder(scenario.log(id).logDir);
}

async function within(scenario, limitMs, work) {
  let isDone = false;
  const done = work.finally(() => {
    isDone = true;
  });
  await scenario.until(() => isDone, limitMs);
  return done;
}

function writeTo({ client }, topic, partition) {
  return retryUntilDefinite(client, () => client.produce({ topic, partition }, buildBatch([{ value: "v" }])));
}

it(
  "a topic takes writes as soon as its broker says that it is created",
  inScenario({ settings, brokers: 1, replicas: [1] }, async ({ client, cluster }) => {
    cluster.broker(1).disk.slowdownMs = 100;
    await client.createTopic("new", [[1]]);
    const written = await client.produce({ topic: "new", partition: 0 }, buildBatch([{ value: "v" }]));
    expect(written.errorCode).toBe(ErrorCode.NONE);
  }),
);

describe.each([1, 2])("broker %i with a hung disk", (id) => {
  it(
    "leaves the ISR within seconds, and comes back by itself",
    inScenario({ settings }, async (scenario) => {
      await scenario.write("before");
      const thaw = hang(scenario, id);
      await within(scenario, HAND_OVER_MS, scenario.write("during"));
      expect(scenario.state.isr).not.toContain(id);
      const { partitionEpoch } = scenario.state;
      await scenario.world.sleep(120_000);
      expect(scenario.state.partitionEpoch).toBe(partitionEpoch);

      thaw();
      await scenario.cluster.converge(HAND_OVER_MS);
      expect(await scenario.distinctCopies()).toBe(1);
      expect([...new Set(await scenario.read())]).toEqual(["before", "during"]);
    }),
  );

  it(
    "leaves the ISR when its sync hangs, and flush.messages waits for that",
    inScenario({ settings, configs: { "flush.messages": "1" } }, async (scenario) => {
      await scenario.write("before");
      const { disk } = scenario.cluster.broker(id);
      disk.hangFolder(`${scenario.log(id).logDir}/t-0`);
      await within(scenario, HAND_OVER_MS, scenario.write("during"));
      expect(scenario.state.isr).not.toContain(id);
    }),
  );
});

it(
  "a record is neither acknowledged, read nor replicated before it is written",
  inScenario({ settings }, async (scenario) => {
    await scenario.write("before");
    const thaw = hang(scenario, 1);
    let errorCode;
    const sending = scenario.send("waits", 1).then((code) => {
      errorCode = code;
    });
    await scenario.world.sleep(1000);
    expect(errorCode).toBeUndefined();
    expect([1, 2, 3].map((id) => scenario.log(id).endOffset)).toEqual([1, 1, 1]);
    expect(await scenario.read()).toEqual(["before"]);
    thaw();
    await sending;
    expect(errorCode).toBe(ErrorCode.NONE);
    expect(scenario.state.leader).toBe(1);
  }),
);

it(
  "the other disk takes writes, new topics and DeleteRecords, also after the broker's session has expired",
  inScenario({ settings, brokers: 1, replicas: [1] }, async (scenario) => {
    const { client, cluster } = scenario;
    await scenario.write("before");
    const thaw = hang(scenario, 1);
    expect(await scenario.send("in doubt")).toBe(ErrorCode.REQUEST_TIMED_OUT);
    await scenario.world.sleep(1000);
    expect(await within(scenario, 200, scenario.send("refused"))).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    expect(await scenario.read()).toEqual(["before"]);

    cluster.broker(1).store.expire();
    await scenario.world.sleep(10_000);
    await client.createTopic("new", [[1], [1]]);
    for (const partition of [0, 1])
      expect((await within(scenario, 3000, writeTo(scenario, "new", partition))).errorCode).toBe(0);
    const topics = [{ name: "new", partitions: [{ partitionIndex: 0, offset: 1 }] }];
    const deleted = await client.send(DeleteRecords, 2, { topics, timeoutMs: 1000 }, 1);
    expect(deleted.topics[0].partitions[0]).toMatchObject({ errorCode: 0, lowWatermark: 1 });

    thaw();
    await scenario.write("after");
    expect((await scenario.read()).filter((value) => value !== "in doubt")).toEqual(["before", "after"]);
  }),
);

it(
  "a follower that is elected while its write hangs gives way to another",
  inScenario({ settings, configs: { "min.insync.replicas": "1" } }, async (scenario) => {
    await scenario.write("before");
    const thaw = hang(scenario, 2);
    await scenario.send("unreplicated", 1);
    await scenario.world.sleep(100);
    await scenario.cluster.broker(1).stop();
    await scenario.until(() => scenario.state.leader === 3, HAND_OVER_MS);
    await within(scenario, HAND_OVER_MS, scenario.write("during"));
    thaw();
    scenario.cluster.broker(1).start();
    expect(await scenario.distinctCopies()).toBe(1);
  }),
);

it(
  "a partition whose folder is being made when the disk hangs does not wait for it",
  inScenario({ settings }, async (scenario) => {
    const thaws = ["/a", "/b"].map((path) => scenario.cluster.broker(1).disk.hangFolder(path));
    await scenario.client.createTopic("new", [[1, 2, 3]]);
    expect((await within(scenario, HAND_OVER_MS, writeTo(scenario, "new", 0))).errorCode).toBe(0);
    for (const thaw of thaws) thaw();
    await scenario.cluster.converge();
    expect(scenario.cluster.log(1, "new", PARTITION.partition).endOffset).toBe(1);
  }),
);

it(
  "a batch that waits behind its transaction's marker opens no new transaction",
  inScenario(
    { settings: { ...settings, "transaction.partition.verification.enable": false } },
    async (scenario) => {
      const { client, world } = scenario;
      const producer = { producerId: 7, producerEpoch: 0 };
      const send = (baseSequence) => {
        const batch = buildBatch([{ value: "v" }], { ...producer, baseSequence, transactional: true });
        return client.produce(PARTITION, batch, { transactionalId: "id" });
      };
      expect((await retryUntilDefinite(client, () => send(0))).errorCode).toBe(ErrorCode.NONE);
      const thaw = hang(scenario, 1);
      const topics = [{ name: "t", partitionIndexes: [0] }];
      const markers = [{ ...producer, transactionResult: false, coordinatorEpoch: 0, topics }];
      const ending = client.send(WriteTxnMarkers, 1, { markers }, 1);
      await world.sleep(100);
      const late = send(1);
      await world.sleep(100);
      thaw();
      await ending;
      expect((await late).errorCode).toBe(ErrorCode.NOT_ENOUGH_REPLICAS);
      expect(scenario.log(1).hasOpenTransaction(7, 0)).toBe(false);
    },
  ),
);

it(
  "a follower with a slow disk holds its leader back, and its queue stays bounded",
  inScenario({ settings: { ...settings, "replica.lag.time.max.ms": 300_000 } }, async (scenario) => {
    const { disk, service } = scenario.cluster.broker(2);
    await scenario.write("before");
    disk.slowdownMs = 500;
    let mostBytes = 0;
    for (let count = 0; count < 40; count++) {
      expect(await scenario.send("x".repeat(1_000_000), 1)).toBe(ErrorCode.NONE);
      mostBytes = Math.max(mostBytes, ...service.replicas.store.describeDirs().map((dir) => dir.queuedBytes));
    }
    expect(mostBytes / 2 ** 20).toBeGreaterThan(15);
    expect(mostBytes / 2 ** 20).toBeLessThan(25);
    disk.slowdownMs = 0;
    await scenario.until(() => scenario.log(2).endOffset === 41);
  }),
);

it(
  "a broker that is stopped while one disk hangs closes the other cleanly",
  inScenario({ settings }, async (scenario) => {
    const broker = scenario.cluster.broker(1);
    await scenario.write("before");
    const other = scenario.log(1).logDir === "/a" ? "/b" : "/a";
    hang(scenario, 1);
    await scenario.write("during");
    await broker.stop();
    const markers = broker.disk.paths().filter((path) => path.endsWith(".kafka_cleanshutdown"));
    expect(markers).toEqual([`${other}/.kafka_cleanshutdown`]);
  }),
);
