import { readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { startCluster } from "@millrace/cli/testing";
import { DeleteTopics, ErrorCode, IncrementalAlterConfigs } from "@millrace/protocol";
import { dataPrefix, findOwner } from "@millrace/remote";
import { Kafka, logLevel, Partitioners } from "kafkajs";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import {
  batchOf,
  createTopic,
  fetchFrom,
  listOffset,
  produce,
  startProcessCluster,
  until,
  WireClient,
} from "../../harness/index.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";
import { runJava, TOOLS } from "../../harness/java/index.ts";
import { startKcat } from "../../harness/kcat.ts";
import { Observer } from "../../harness/observer.ts";
import { newFolderStore, startRoleService, startS3Server } from "../../harness/s3/index.ts";
import { go } from "../clients/client.ts";
import { all } from "./store.suite.ts";

const [EARLIEST, EARLIEST_LOCAL, LATEST_TIERED] = [-2, -4, -5];
const [TOPIC, GROUP] = [2, 32];
const FAULTS = { delayMs: 2, errorRate: 0.08, cutRate: 0.08 };
const QUICK = {
  "remote.log.manager.task.interval.ms": 100,
  "log.retention.check.interval.ms": 100,
  "log.segment.delete.delay.ms": 1,
};
const SMALL_SEGMENTS = { "segment.bytes": "1048576", "min.insync.replicas": "1" };
const TIERED = { ...SMALL_SEGMENTS, "remote.storage.enable": "true", "local.retention.bytes": "1" };
/** Two batches fill a segment, and the last two segments may stay local. */
const [BATCHES, BATCH_RECORDS, REMOTE_RECORDS] = [10, 50, 300];
const VALUES = Array.from({ length: BATCHES * BATCH_RECORDS }, (_, index) => `${index}-`.padEnd(10_000, "x"));
const START_MS = Date.now() - 3_600_000;

/** So that a failure does not print megabytes. */
const shortened = (values) => values.map((value) => `${value.slice(0, 24)} ${value.length}`);
const linesOf = (text) => shortened(text.split("\n").filter(Boolean));

let s3;
beforeAll(async () => {
  [s3] = await Promise.all([startS3Server(), ensureDebianPackage("kcat")]);
});
afterAll(() => s3?.stop());

/** Each gives a store, the variables that its brokers start with, and a way to take it down and bring it back. */
const STORES = {
  "a folder": async () => {
    const store = await newFolderStore();
    const paths = [store.folder, `${store.folder}-unmounted`];
    return {
      ...store,
      variables: {},
      setDown: (isDown) => renameSync(...(isDown ? paths : paths.toReversed())),
    };
  },
  "S3, with a role, through 503s, delays and cut connections": async () => {
    const [store, roles] = [await s3.newStore(), await startRoleService()];
    const setDown = (isDown) => {
      s3.proxy.faults = { ...FAULTS, isDown };
    };
    setDown(false);
    async function remove() {
      s3.proxy.faults = {};
      await roles.stop();
      expect(s3.proxy.faultCount).toBeGreaterThan(20);
    }
    return { ...store, variables: roles.environments.webIdentity, setDown, remove };
  },
};

describe.each(Object.keys(STORES))("tiering to %s", (kind) => {
  let store;
  let cluster;
  let observer;
  /** All that is under the URL, and the cluster's own folder in it. */
  let bucket;
  let clusterId;
  const topicIds = {};

  const onLeader = (topic, work) => observer.onLeader(topic, 0, work);
  const offsetAt = async (topic, timestamp) =>
    Number((await onLeader(topic, (client) => listOffset(client, topic, { timestamp, version: 9 }))).offset);
  const untilRemote = (topic, records = REMOTE_RECORDS) =>
    until(async () => (await offsetAt(topic, EARLIEST_LOCAL)) >= records);
  const kcat = async (...args) =>
    (await startKcat(["-b", cluster.bootstrap, ...args]).finish(undefined, 60_000)).stdout;
  const readAll = async (topic, ...args) =>
    linesOf(await kcat("-C", "-t", topic, "-e", "-q", "-X", "fetch.wait.max.ms=20", ...args));
  const objectsOf = async (topic) =>
    (await all(bucket.list(`${clusterId}/${dataPrefix({ topicId: topicIds[topic], partition: 0 })}`))).map(
      ({ key }) => key,
    );

  async function fill(topic, configs = TIERED) {
    topicIds[topic] = await observer.onBroker(1, (client) =>
      createTopic(client, topic, { replicas: [[1, 2]], configs }),
    );
    await observer.awaitPartitions(topic, 1);
    await onLeader(topic, async (client) => {
      for (let batch = 0; batch < BATCHES; batch++) {
        const values = VALUES.slice(batch * BATCH_RECORDS, (batch + 1) * BATCH_RECORDS);
        expect(
          (await produce(client, topic, batchOf(values, { timestamp: START_MS + 1000 * batch }))).errorCode,
        ).toBe(0);
      }
    });
  }

  async function configure(resourceType, resourceName, values) {
    const configs = Object.entries(values).map(([name, value]) => ({ name, value }));
    const request = { resources: [{ resourceType, resourceName, configs }] };
    const { responses } = await observer.onBroker(1, (client) =>
      client.call(IncrementalAlterConfigs, 1, request),
    );
    expect(responses).toMatchObject([{ errorCode: 0 }]);
  }

  beforeAll(async () => {
    store = await STORES[kind]();
    bucket = await store.open();
    await bucket.put("notes.txt", Buffer.from("somebody else's"));
    for (const [name, value] of Object.entries(store.variables)) vi.stubEnv(name, value);
    cluster = await startProcessCluster({ brokers: 2, settings: { ...store.settings, ...QUICK } }).finally(
      vi.unstubAllEnvs,
    );
    observer = new Observer(cluster);
    for (const topic of ["history", "spoilt"]) await fill(topic);
    await untilRemote("history");
    ({ clusterId } = await findOwner(bucket));
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => console.error(cluster.logTails())));
  afterAll(async () => {
    const deaths = cluster?.processes().flatMap(({ death }) => death ?? []);
    await cluster?.destroy();
    bucket?.close();
    await store?.remove();
    expect(deaths).toEqual([]);
  });

  test("kcat reads from the start and from a time, across the tiers", async () => {
    expect(await offsetAt("history", EARLIEST)).toBe(0);
    expect(await offsetAt("history", LATEST_TIERED)).toBeGreaterThanOrEqual(REMOTE_RECORDS - 1);
    expect(await readAll("history")).toEqual(shortened(VALUES));
    // A search that meets a fault of the store is an error that clients retry.
    await until(async () => (await offsetAt("history", START_MS + 2500)) === 3 * BATCH_RECORDS);
    expect(await readAll("history", "-o", `s@${START_MS + 2500}`)).toEqual(
      shortened(VALUES.slice(3 * BATCH_RECORDS)),
    );
  });

  test("the Java consumer sees no aborted record among the remote ones", async () => {
    const topic = "transactions";
    await observer.onBroker(1, (client) =>
      createTopic(client, topic, { replicas: [[1, 2]], configs: TIERED }),
    );
    const kafka = new Kafka({
      brokers: cluster.brokers,
      logLevel: logLevel.NOTHING,
      retry: { initialRetryTime: 20, retries: 12 },
    });
    const producer = kafka.producer({
      transactionalId: topic,
      createPartitioner: Partitioners.DefaultPartitioner,
    });
    onTestFinished(() => producer.disconnect());
    await producer.connect();
    // Each transaction spans segments, and every other one is aborted.
    const isCommitted = (index) => Math.floor(index / 125) % 2 === 1;
    for (let start = 0; start < VALUES.length; start += 125) {
      const transaction = await producer.transaction();
      for (let at = start; at < start + 125; at += 25)
        await transaction.send({ topic, messages: VALUES.slice(at, at + 25).map((value) => ({ value })) });
      await (isCommitted(start) ? transaction.commit() : transaction.abort());
    }
    await untilRemote(topic);

    const committed = shortened(VALUES.filter((_, index) => isCommitted(index)));
    const { stdout } = await runJava(TOOLS.consoleConsumer, [
      ...[
        "--bootstrap-server",
        cluster.bootstrap,
        "--topic",
        topic,
        "--partition",
        "0",
        "--offset",
        "earliest",
      ],
      ...[
        "--isolation-level",
        "read_committed",
        "--max-messages",
        String(committed.length),
        "--timeout-ms",
        "60000",
      ],
    ]);
    expect(linesOf(stdout)).toEqual(committed);
    expect(await readAll(topic, "-X", "isolation.level=read_uncommitted")).toEqual(shortened(VALUES));
  });

  test("a franz-go worker gets each record of a queue once, remote or local", async () => {
    await configure(GROUP, "history", { "share.auto.offset.reset": "earliest" });
    const worker = await go("franz-go", [cluster.bootstrap, "worker", "history", "implicit"]);
    onTestFinished(async () => void (await worker.kill()));
    await until(() => linesOf(worker.stdout).length >= VALUES.length && worker.stdout.endsWith("\n"));
    expect(linesOf(worker.stdout).sort()).toEqual(shortened(VALUES.map((value) => `${value} 1`)).sort());
  });

  test("a missing or damaged object is an error for its partition alone, until it is put back", async () => {
    await untilRemote("spoilt");
    const [key] = await objectsOf("spoilt");
    const { bytes } = await bucket.get(key);
    const fetchStart = (topic) => onLeader(topic, (client) => fetchFrom(client, topic, 0));
    const flipped = Buffer.from(bytes).fill("y", 5000, 5001);
    for (const [spoil, word] of [
      [() => bucket.put(key, flipped), "damaged"],
      [() => bucket.delete(key), "missing"],
    ]) {
      await spoil();
      // A failure is remembered for a second, so this waits for the store to be asked again.
      const fetchErrors = async () =>
        /^millrace_remote_errors_total\{operation="fetch"\} .*$/m.exec(await cluster.broker(1).metrics())[0];
      const before = await fetchErrors();
      await until(async () => {
        const { errorCode, records } = await fetchStart("spoilt");
        expect.soft(records, `records of an object that is ${word}`).toHaveLength(0);
        return errorCode === ErrorCode.KAFKA_STORAGE_ERROR && (await fetchErrors()) !== before;
      });
    }
    expect(cluster.broker(1).log()).toContain(key.split("/").at(-1));
    await until(async () => (await fetchStart("history")).records.length > 0);
    await bucket.put(key, bytes);
    await until(async () => (await fetchStart("spoilt")).records.length > 0);
    expect(await readAll("spoilt")).toEqual(shortened(VALUES));
  });

  test("while the store is down, writes and local reads go on and nothing local is deleted", async () => {
    store.setDown(true);
    try {
      await fill("outage");
      // Retention has come round once it has shortened a later topic that is not tiered.
      await fill("untiered", { ...SMALL_SEGMENTS, "retention.bytes": "1" });
      await untilRemote("untiered");
      await until(
        () =>
          cluster.broker(1).log().includes(store.url) && /Uploading \S+ failed/.test(cluster.broker(1).log()),
      );
      expect(await offsetAt("outage", EARLIEST_LOCAL)).toBe(0);
      expect(await readAll("outage")).toEqual(shortened(VALUES));
    } finally {
      store.setDown(false);
    }
    await untilRemote("outage");
    expect(await readAll("outage")).toEqual(shortened(VALUES));
  });

  test("a second cluster with the same URL is refused", async () => {
    const { faults } = s3.proxy;
    s3.proxy.faults = {};
    const second = startCluster({ settings: store.settings }).then((started) => started.stop());
    await expect(second).rejects.toThrow(`${store.url} belongs to the cluster ${clusterId}`);
    s3.proxy.faults = faults;
    expect(await all(bucket.listFolders(""))).toEqual([`${clusterId}/`]);
  });

  test("a wiped replica copies only the local tail, and as the leader serves everything", async () => {
    const broker = cluster.broker(2);
    await broker.stop();
    rmSync(broker.logDirs[0], { recursive: true });
    await broker.start();
    await until(async () => (await cluster.partitions("history"))[0].isr.length === 2);
    const folder = join(broker.logDirs[0], "history-0");
    const segments = readdirSync(folder).filter((file) => file.endsWith(".log"));
    expect(Number.parseInt(segments.toSorted()[0], 10)).toBeGreaterThanOrEqual(REMOTE_RECORDS);
    expect(statSync(join(folder, segments.toSorted()[0])).size).toBeGreaterThan(0);

    await cluster.broker(1).stop();
    await until(async () => (await cluster.leaderOf("history")).id === 2);
    expect(await readAll("history")).toEqual(shortened(VALUES));
    expect(await readAll("transactions")).toHaveLength(VALUES.length / 2);
    await cluster.broker(1).start();
  });

  test("retention and a topic's deletion remove its objects, and nothing of anybody else's", async () => {
    const [first] = await objectsOf("history");
    const stranger = first.replace(/[^/]+$/, "readme.txt");
    await bucket.put(stranger, Buffer.from("somebody else's"));
    await configure(TOPIC, "history", { "retention.ms": "60000" });
    await observer.onBroker(1, (client) =>
      client.call(DeleteTopics, 5, { topicNames: ["spoilt"], timeoutMs: 30_000 }),
    );
    await until(async () => (await offsetAt("history", EARLIEST)) === VALUES.length);
    await expect.poll(() => objectsOf("history"), { timeout: 30_000 }).toEqual([stranger]);
    await expect.poll(() => objectsOf("spoilt"), { timeout: 30_000 }).toEqual([]);
    expect(await bucket.head("notes.txt")).toBeDefined();
  });
});

test.each([
  ["bucket", { "remote.storage.url": "s3://mistyped/prefix" }, {}, "has no bucket mistyped"],
  ["region", { "remote.storage.s3.region": "us-west-2" }, {}, "is not in the region us-west-2"],
  ["key", {}, { AWS_ACCESS_KEY_ID: "mistyped" }, "does not know the access key mistyped"],
])("a broker with a wrong %s names it, and does not start", async (_, settings, variables, message) => {
  onTestFinished(vi.unstubAllEnvs);
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  const starting = startCluster({ settings: { ...(await s3.newStore()).settings, ...settings } });
  await expect(starting.then((started) => started.stop())).rejects.toThrow(message);
});

test("a cluster in a test tiers to a folder with one topic config", async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const client = await WireClient.connect(cluster.bootstrap);
  onTestFinished(() => client.close());
  await createTopic(client, "tried", { configs: { ...SMALL_SEGMENTS, "remote.storage.enable": "true" } });
  for (let batch = 0; batch < 3; batch++)
    await produce(client, "tried", batchOf(VALUES.slice(0, BATCH_RECORDS)));
  await until(
    () =>
      readdirSync(join(cluster.dataDir, "remote"), { recursive: true }).some((path) => path.endsWith(".log")),
    10_000,
  );
});
