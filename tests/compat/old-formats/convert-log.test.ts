/** Kafka 2.8 writes and compacts logs in all three formats. Its own tool says what they hold before they are converted. */
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import { Batch, batchPositions, compressionOf, readRecords } from "@millrace/records";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { createSystemDisk, findOldMessages, openLogStore } from "@millrace/storage";
import { readBatches } from "@millrace/storage/testing";
import { requireZooKeeper, startZooKeeper } from "@millrace/zookeeper/server";
import { afterAll, beforeAll, expect, test } from "vitest";
import { MillraceCommand } from "../../harness/index.ts";
import {
  compileJava,
  freePorts,
  oldKafkaClasspath,
  runJava,
  startJava,
  startOldKafka,
} from "../../harness/java/index.ts";

const TOPICS = ["compacted", "gzip", "lz4", "plain", "snappy", "stamped"];
const folder = mkdtempSync(join(tmpdir(), "millrace-old-formats-"));
const logDir = join(folder, "logs");
const segmentsIn = (dir) =>
  TOPICS.flatMap((topic) =>
    readdirSync(join(dir, `${topic}-0`))
      .filter((name) => name.endsWith(".log"))
      .sort()
      .map((name) => join(dir, `${topic}-0`, name)),
  );
let zookeeper;
let kafka;
let address: string;
let whileRunning;
/** Each is "TOPIC OFFSET TIME KEY VALUE". */
let written: string[];
let dump: string;

async function startKafka(version, ...more) {
  const file = join(folder, "server.properties");
  const lines = [
    `zookeeper.connect=${zookeeper.connect}`,
    "broker.id=1",
    `listeners=PLAINTEXT://${address}`,
    `log.dirs=${logDir}`,
  ];
  writeFileSync(file, [...lines, "log.cleaner.dedupe.buffer.size=2000000", ...more].join("\n"));
  kafka = await startOldKafka(version, file);
}

async function runProgram(version, mode) {
  const program = await compileJava(new URL("OldFormats.java", import.meta.url));
  return (await runJava(program, [mode, address], { classpath: await oldKafkaClasspath(version) })).stdout;
}

async function millrace(...args) {
  const command = new MillraceCommand(args);
  return { status: await command.exited, output: command.stdout + command.stderr };
}

function recordsIn(text) {
  let topic = "";
  return text.split("\n").flatMap((line) => {
    topic = /^Dumping .*\/(\w+)-0\//.exec(line)?.[1] ?? topic;
    const [, offset, time, key, value = "null"] =
      /^\| offset: (\d+) .*?(?:Time|Type): (-?\d+) .* key: (\S+)(?: payload: (\S+))?$/.exec(line) ?? [];
    return offset === undefined ? [] : [topic, offset, time, key, value].join(" ");
  });
}

/** Opens a copy, so that Kafka finds its folder as it left it. */
async function withCopy(name, use) {
  const copy = join(folder, name);
  cpSync(logDir, copy, { recursive: true });
  // Kafka 2.8 writes this only when a partition's leader next changes. A takeover adds it.
  for (const topic of TOPICS) {
    const topicId = Buffer.from(topic.padEnd(16)).toString("base64url");
    writeFileSync(join(copy, `${topic}-0`, "partition.metadata"), `version: 0\ntopic_id: ${topicId}`);
  }
  const files = createSystemDisk();
  const disk = { ...files, run: (job, input) => job.run({ files }, input) };
  const settings = parseSettings({ "log.dirs": copy });
  await use(
    () => openLogStore({ host: testHost({ clock: systemClock }), disk, settings: () => settings }),
    copy,
  );
}

beforeAll(async () => {
  zookeeper = await startZooKeeper(await requireZooKeeper(), { dataDir: folder });
  address = `127.0.0.1:${(await freePorts(1))[0]}`;
  await startKafka("2.8.2", "log.cleaner.backoff.ms=100");
  await runProgram("2.8.2", "write");
  const checkpoint = join(logDir, "cleaner-offset-checkpoint");
  await until(
    () => existsSync(checkpoint) && /^compacted 0 [12]\d\d$/m.test(readFileSync(checkpoint, "utf8")),
    60_000,
  );
  whileRunning = await Promise.all([
    millrace("convert-log", "--check", logDir),
    millrace("convert-log", logDir),
  ]);
  await kafka.stop();
  const args = ["--files", segmentsIn(logDir).join(), "--print-data-log"];
  const tool = await startJava("kafka.tools.DumpLogSegments", args, {
    classpath: await oldKafkaClasspath("2.8.2"),
  });
  dump = (await tool.finish()).stdout;
  written = recordsIn(dump);
});

afterAll(async () => {
  await kafka?.kill();
  await zookeeper?.stop();
  rmSync(folder, { recursive: true });
});

test("Kafka wrote each format with each codec, and compacted some of it", () => {
  for (const magic of [0, 1, 2])
    for (const codec of ["NONE", "GZIP", "SNAPPY", "LZ4"])
      expect(dump).toContain(`magic: ${magic} compresscodec: ${codec}`);
  const counts = TOPICS.map((topic) => written.filter((line) => line.startsWith(topic)).length);
  expect(counts.slice(1)).toEqual([302, 302, 302, 302, 302]);
  expect(counts[0]).toBeLessThan(280);
});

test("beside a running Kafka they can be listed, and not converted", () => {
  const [checked, converted] = whileRunning;
  expect([checked.status, checked.output.match(/\w+(?=-0: .* to convert)/g)]).toEqual([1, TOPICS]);
  expect(converted).toEqual({ status: 1, output: expect.stringContaining("is in use by a broker") });
});

test("the quick search finds the same segments as the thorough one", () => {
  for (const topic of TOPICS) {
    const find = (isThorough) =>
      findOldMessages(createSystemDisk(), join(logDir, `${topic}-0`), { isThorough });
    expect(find(false)).toEqual({ ...find(true), isAtEnd: false });
  }
});

test("a broker refuses them and cuts nothing, and dump-log names them", async () => {
  await withCopy("refused", async (open, copy) => {
    await expect(open()).rejects.toThrow(
      /compacted-0: it holds messages in the format of Kafka 0.10 or earlier/,
    );
    expect(segmentsIn(copy).map((path) => readFileSync(path))).toEqual(
      segmentsIn(logDir).map((path) => readFileSync(path)),
    );
  });
  expect((await millrace("dump-log", join(logDir, "plain-0"))).output).toContain(
    "Run millrace convert-log first",
  );
});

test("once converted, Millrace reads every record as it was, with its codec and its kind of time", async () => {
  expect((await millrace("convert-log", logDir)).status).toBe(0);
  expect(await millrace("convert-log", "--check", logDir)).toEqual({
    status: 0,
    output: "No message is in an old format.\n",
  });
  await withCopy("converted", async (open) => {
    const store = await open();
    const read = [];
    const kinds = {};
    for (const topic of TOPICS) {
      const log = await store.open(
        store.list().find((id) => id.topic === topic),
        DEFAULT_TOPIC_CONFIG,
      );
      const bytes = await readBatches(log);
      for (const { offset, timestamp, key, value } of readRecords(bytes))
        read.push(`${topic} ${offset} ${timestamp} ${key} ${value}`);
      const kindAt = (at) =>
        `${compressionOf(bytes, at)}${Batch.isLogAppendTime(bytes, at) ? ", stamped" : ""}`;
      kinds[topic] = [...new Set([...batchPositions(bytes)].map(kindAt))].join(" and ");
      expect(log.damage).toBeUndefined();
    }
    await store.close({ markClean: true });
    expect(read).toEqual(written);
    expect(kinds).toEqual({
      compacted: "lz4",
      gzip: "gzip",
      lz4: "lz4",
      plain: "none",
      snappy: "snappy",
      stamped: "gzip and gzip, stamped",
    });
  });
});

test("and so does Kafka 3.9, which finds nothing to repair", async () => {
  await startKafka("3.9.1", "log.cleaner.enable=false");
  expect((await runProgram("3.9.1", "read")).trim().split("\n")).toEqual(written);
  expect(kafka.stderr).not.toMatch(/corrupt|rebuilding|truncat/i);
});
