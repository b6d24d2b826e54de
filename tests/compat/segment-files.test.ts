import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import { buildBatch, buildEndTxnMarker, COMPRESSIONS, readRecords } from "@millrace/records";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { createSystemDisk, openLogStore } from "@millrace/storage";
import { readBatches } from "@millrace/storage/testing";
import { CompressionTypes, Kafka, logLevel } from "kafkajs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { runJava, startKafka, TOOLS } from "../harness/java/index.ts";

/** The tool notes the gaps that compaction leaves, and the start of every segment but the first, in Kafka's files too. */
const GAP_NOTES = /^(Non-consecutive offsets in .*| +-?\d+ is followed by \d+)$/gm;

const scratch = mkdtempSync(join(tmpdir(), "millrace-segments-"));
afterAll(() => rmSync(scratch, { recursive: true }));

function open(logDir, given = {}) {
  const settings = parseSettings({ "log.dirs": logDir, ...given });
  return openLogStore({
    host: testHost({ clock: systemClock }),
    disk: createSystemDisk(),
    settings: () => settings,
  });
}

const filesIn = (dir, suffix) =>
  readdirSync(dir)
    .filter((name) => name.endsWith(suffix))
    .sort()
    .map((name) => join(dir, name));

test("DumpLogSegments reads our segments, compacted or not, and finds every index and snapshot sound", async () => {
  const store = await open(join(scratch, "ours"), { "log.cleaner.backoff.ms": 50 });
  const logs = ["delete", "compact"].map((policy, partition) => {
    const config = {
      ...DEFAULT_TOPIC_CONFIG,
      segmentBytes: 20_000,
      indexIntervalBytes: 500,
      cleanupPolicy: [policy],
    };
    const log = store.open({ topicId: "b3JkZXJzLXRvcGljLWlkMQ", topic: "orders", partition }, config);
    for (let index = 0; index < 300; index++) {
      const producer = { producerId: 5, producerEpoch: 0, timestamp: Date.now() + index };
      const records = [`k${index % 90}`, "same"].map((key) => ({
        key,
        value: index % 7 ? `value ${index}` : null,
      }));
      const compression = COMPRESSIONS[index % COMPRESSIONS.length];
      const batch = buildBatch(records, {
        ...producer,
        compression,
        transactional: true,
        baseSequence: 2 * index,
      });
      const marker = buildEndTxnMarker({ ...producer, committed: index % 4 > 0, coordinatorEpoch: 3 });
      log.appendAsLeader(batch, { leaderEpoch: index >> 6, origin: "client" });
      log.appendAsLeader(marker, { leaderEpoch: index >> 6, origin: "coordinator" });
    }
    log.setHighWatermark(900);
    return log;
  });
  await until(() => logs[1].sizeBytes < 0.9 * logs[0].sizeBytes, 60_000);
  await store.close({ markClean: true });

  const reopened = await open(join(scratch, "ours"));
  for (const partition of [0, 1]) {
    const dir = join(scratch, "ours", `orders-${partition}`);
    const dump = (suffixes, ...flags) =>
      runJava(TOOLS.dumpLog, [
        "--files",
        suffixes.flatMap((suffix) => filesIn(dir, suffix)).join(),
        ...flags,
      ]);
    const { stdout, stderr } = await dump(
      [".log", ".index", ".timeindex", ".txnindex", ".snapshot"],
      "--print-data-log",
    );
    expect(stderr.replace(GAP_NOTES, "").trim()).toBe("");
    expect(stdout).not.toMatch(/isvalid: false|invalid bytes|mismatch/i);
    const dumped = [...stdout.matchAll(/^\| offset: (\d+) .* key: (\S+)/gm)].map(
      ([, offset, key]) => `${offset} ${key}`,
    );
    const ours = readRecords(await readBatches(reopened.get(logs[0].topicId, partition)));
    expect(dumped).toEqual(Array.from(ours, ({ offset, key }) => `${offset} ${key}`));
    expect(stdout).toMatch(
      /producerId: 5 producerEpoch: 0 coordinatorEpoch: 3 .*lastSequence: 599 lastOffset: 898/,
    );
    expect(stdout).toContain("producerId: 5 firstOffset: 888 lastOffset: 890 lastStableOffset: 891");
    const sanity = await dump([".index", ".timeindex"], "--index-sanity-check");
    expect(sanity.stdout.match(/passed sanity check/g)).toHaveLength(2 * filesIn(dir, ".log").length);
  }
  await reopened.close({ markClean: true });
});

describe("folders written by Kafka", () => {
  const fetched = new Map();
  const STATES = ["killed", "stopped", "copied without checkpoints"];

  async function write(client) {
    const admin = client.admin();
    const entries = (values) => Object.entries(values).map(([name, value]) => ({ name, value }));
    const small = { "segment.bytes": "1048576" };
    const compacted = { ...small, "cleanup.policy": "compact", "min.cleanable.dirty.ratio": "0" };
    const topics = [
      { topic: "plain", configEntries: entries(small) },
      { topic: "table", configEntries: entries(compacted) },
    ];
    await admin.createTopics({ topics, waitForLeaders: false });
    const producer = client.producer({ transactionalId: "writer", idempotent: true, maxInFlightRequests: 1 });
    await producer.connect();
    for (let round = 0; round < 40; round++) {
      const transaction = await producer.transaction();
      const messages = Array.from({ length: 20 }, (_, index) => ({
        key: `k${index}`,
        value: `${round}`.padEnd(5000, "."),
      }));
      const compression = round % 5 === 0 ? CompressionTypes.GZIP : CompressionTypes.None;
      for (const { topic } of topics) await transaction.send({ topic, messages, compression });
      await (round % 3 === 1 ? transaction.abort() : transaction.commit());
    }
    await Promise.all([producer.disconnect(), admin.disconnect()]);
  }

  beforeAll(async () => {
    const kafka = await startKafka({ settings: { "log.cleaner.backoff.ms": 200 } });
    try {
      const broker = kafka.broker(1);
      await write(
        new Kafka({ brokers: [broker.address], logLevel: logLevel.NOTHING, retry: { retries: 15 } }),
      );
      const lastBase = () => Number(filesIn(join(broker.logDir, "table-0"), ".log").at(-1).slice(-24, -4));
      const cleaned = () => readFileSync(join(broker.logDir, "cleaner-offset-checkpoint"), "utf8");
      await until(() => cleaned().includes(`table 0 ${lastBase()}\n`), 120_000);
      for (const topic of ["plain", "table"]) {
        const source = [
          "--bootstrap-server",
          broker.address,
          "--topic",
          topic,
          "--partition",
          "0",
          "--offset",
          "earliest",
        ];
        const format = [
          "--formatter-property",
          "print.offset=true",
          "--formatter-property",
          "print.key=true",
        ];
        const { stdout } = await runJava(TOOLS.consoleConsumer, [
          ...source,
          ...format,
          "--timeout-ms",
          "8000",
        ]);
        fetched.set(topic, stdout.trim().split("\n"));
      }
      await broker.kill();
      cpSync(broker.logDir, join(scratch, "killed"), { recursive: true });
      await broker.start();
      await broker.stop();
      cpSync(broker.logDir, join(scratch, "stopped"), { recursive: true });
      for (const name of ["plain-0", "table-0"]) {
        cpSync(join(broker.logDir, name), join(scratch, "copied without checkpoints", name), {
          recursive: true,
        });
      }
    } finally {
      await kafka.stop();
    }
    expect(statSync(filesIn(join(scratch, "killed", "plain-0"), ".index").at(-1)).size).toBe(10 << 20);
  });

  test("get the same note from DumpLogSegments at the start of a segment as ours do", async () => {
    const path = filesIn(join(scratch, "stopped", "plain-0"), ".log")[1];
    const { stderr } = await runJava(TOOLS.dumpLog, ["--files", path, "--deep-iteration"]);
    expect(stderr).toContain(`-1 is followed by ${Number(path.slice(-24, -4))}`);
  });

  test.each(STATES)("read back as Kafka served them, twice over, when %s", async (state) => {
    for (let run = 0; run < 2; run++) {
      const store = await open(join(scratch, state));
      const held = store.list();
      expect(held.filter((replica) => replica.state !== "intact")).toEqual([]);
      const logOf = (name) => store.get(held.find(({ topic }) => topic === name).topicId, 0);
      for (const [topic, lines] of fetched) {
        const records = readRecords(await readBatches(logOf(topic), 0, 200_000));
        expect(Array.from(records, ({ offset, key, value }) => `Offset:${offset}\t${key}\t${value}`)).toEqual(
          lines,
        );
      }
      const plain = logOf("plain");
      const aborted = await plain.abortedTransactions(0, plain.endOffset);
      expect(aborted.map(({ firstOffset }) => firstOffset)).toEqual(
        Array.from({ length: 13 }, (_, index) => 21 + 63 * index),
      );
      expect(plain.activeProducers()).toMatchObject([{ lastSequence: 799, currentTxnStartOffset: -1 }]);
      expect(await plain.offsetForTimestamp(0, Infinity)).toMatchObject({ offset: 0, leaderEpoch: 0 });
      expect(fetched.get("table").length).toBeLessThan(fetched.get("plain").length);
      await store.close({ markClean: true });
    }
  });
});
