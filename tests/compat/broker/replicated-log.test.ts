import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Metadata } from "@millrace/protocol";
import { batchPositions, compressionOf } from "@millrace/records";
import { requireZooKeeper } from "@millrace/zookeeper/server";
import { afterAll, beforeAll, expect, test } from "vitest";
import {
  createTopic,
  listOffset,
  MillraceCommand,
  only,
  readClusterFile,
  until,
  WireClient,
} from "../../harness/index.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";
import { runJava, TOOLS } from "../../harness/java/index.ts";
import { kcat, startKcat } from "../../harness/kcat.ts";

const MIN_TEXT_BYTES = 50_000_000;
/** A record is one package's paragraph, since kcat drops the empty lines between them. */
const PARAGRAPHS = ["-D", "\\n\\n"];
const dataDir = mkdtempSync(join(tmpdir(), "millrace-kcat-"));
let dev;
let cluster;
let text;

/** Debian's package index, or the list of installed packages where there is none, repeated up to the size. */
function packageIndex() {
  const available = execFileSync("apt-cache", ["dumpavail"], { maxBuffer: 2 ** 30 });
  // What kcat prints is read as UTF-8, so a byte that is not valid there is replaced first.
  const index = Buffer.from(String(available.length > 0 ? available : readFileSync("/var/lib/dpkg/status")));
  return Buffer.concat(Array(Math.ceil(MIN_TEXT_BYTES / index.length)).fill(index));
}

const digest = (bytes) => `${bytes.length} bytes, ${createHash("sha256").update(bytes).digest("hex")}`;

async function onBroker(id, action) {
  const client = await WireClient.connect(cluster.bootstrap.split(",")[id - 1]);
  try {
    return await action(client);
  } finally {
    await client.close();
  }
}

const create = (topic) =>
  onBroker(2, (client) =>
    createTopic(client, topic, { replicas: [[1, 2, 3]], configs: { "segment.bytes": "4000000" } }),
  );

async function readBack(topic) {
  const { code, stdout, stderr } = await kcat(
    ["-C", "-b", cluster.bootstrap, "-t", topic, "-e", "-q", ...PARAGRAPHS],
    ["check.crcs=true"],
  );
  expect(code, stderr).toBe(0);
  return Buffer.from(stdout);
}

function filesOf(id, topic, suffix) {
  const folder = join(dataDir, `broker-${id}`, `${topic}-0`);
  return readdirSync(folder)
    .filter((name) => name.endsWith(suffix))
    .sort()
    .map((name) => join(folder, name));
}

beforeAll(async () => {
  await ensureDebianPackage("kcat");
  text = packageIndex();
  dev = new MillraceCommand(["dev", "--port", "0", "--data-dir", dataDir]);
  cluster = await dev.serving(dataDir);
});

afterAll(async () => {
  await dev?.end();
  rmSync(dataDir, { recursive: true });
});

test.each(["gzip", "snappy", "lz4", "zstd"])(
  "kcat pipes 50 MB of text through three replicas with %s, and reads it back the same",
  async (codec) => {
    await create(codec);
    const written = await kcat(
      ["-P", "-b", cluster.bootstrap, "-t", codec, ...PARAGRAPHS],
      ["acks=all", `compression.codec=${codec}`],
      text,
    );
    expect(written.code, written.stderr).toBe(0);
    expect(digest(await readBack(codec))).toBe(digest(text));
    // librdkafka silently sends plain batches to a broker that lacks a version which it looks for.
    const segment = readFileSync(filesOf(3, codec, ".log")[0]);
    expect([...batchPositions(segment)].map((at) => compressionOf(segment, at))).toContain(codec);
  },
);

test("a leader that is killed under an idempotent producer loses and repeats nothing, and rejoins with the same segments", async () => {
  await create("killed");
  const { stdin, exited } = startKcat(
    ["-P", "-b", cluster.bootstrap, "-t", "killed", ...PARAGRAPHS],
    ["acks=all", "enable.idempotence=true", "batch.size=100000"],
  );
  const held = text.length - 1_000_000;
  stdin.write(text.subarray(0, held));
  await onBroker(1, (client) => until(async () => (await listOffset(client, "killed")).offset > 5000));
  const pidOfLeader = () =>
    readClusterFile(dataDir)?.processes.find(({ role, id }) => role === "broker" && id === 1)?.pid;
  const killedPid = pidOfLeader();
  process.kill(killedPid, "SIGKILL");
  stdin.end(text.subarray(held));
  const written = await exited;
  expect(written.code, written.stderr).toBe(0);
  expect(digest(await readBack("killed"))).toBe(digest(text));

  await until(async () => {
    const { topics } = await onBroker(2, (client) =>
      client.call(Metadata, 12, { topics: [{ name: "killed" }] }),
    );
    const { leaderEpoch, isrNodes } = only(only(topics).partitions);
    return pidOfLeader() !== killedPid && leaderEpoch > 0 && isrNodes.length === 3;
  }, 60_000);
  const segmentsOf = (id) =>
    filesOf(id, "killed", ".log").map((file) => `${file.slice(-24)} ${digest(readFileSync(file))}`);
  expect(segmentsOf(1).length).toBeGreaterThan(10);
  expect(segmentsOf(1)).toEqual(segmentsOf(2));
  expect(segmentsOf(1)).toEqual(segmentsOf(3));
});

test("Kafka's DumpLogSegments reads every segment and finds no fault in the indexes", async () => {
  const dump = async (suffix, ...flags) => {
    const files = ["gzip", "snappy", "lz4", "zstd", "killed"].flatMap((topic) => filesOf(1, topic, suffix));
    const { stdout, stderr } = await runJava(TOOLS.dumpLog, ["--files", files.join(), ...flags]);
    expect(stdout.match(/^Dumping /gm)).toHaveLength(files.length);
    // The tool takes each file to start at offset 0, and says the same of Kafka's own later segments.
    expect(
      stderr.replace(/Non-consecutive offsets in \S+\/0*(\d+)\.log\n {2}-1 is followed by \1\n/g, ""),
    ).toBe("");
    expect(stdout).not.toMatch(/isvalid: false|invalid bytes|Mismatch|Non-consecutive|out of order/i);
    return stdout;
  };
  const counts = [
    ...(await dump(".log", "--deep-iteration")).matchAll(/^baseOffset: \d+ lastOffset: \d+ count: (\d+)/gm),
  ];
  expect(counts.reduce((sum, [, count]) => sum + Number(count), 0)).toBe(
    5 * (text.toString("latin1").split("\n\n").length - 1),
  );
  expect(await dump(".index")).toMatch(/^offset: \d+ position: \d+/m);
  expect(await dump(".index", "--index-sanity-check")).toContain("passed sanity check");
  expect(await dump(".timeindex")).toMatch(/^timestamp: \d+ offset: \d+/m);
});

test("zkCli shows the nodes that an operator of Kafka expects", async () => {
  const { java, classPath } = await requireZooKeeper();
  const zkCli = (...command) =>
    execFileSync(
      java,
      ["-cp", classPath, "org.apache.zookeeper.ZooKeeperMain", "-server", cluster.zookeeper, ...command],
      { encoding: "utf8", stdio: "pipe" },
    )
      .trim()
      .split("\n");
  const state = "/brokers/topics/gzip/partitions/0/state";
  expect(zkCli("ls", "-R", "/")).toEqual(
    expect.arrayContaining([
      "/controller",
      "/controller_epoch",
      "/cluster/id",
      "/brokers/ids/1",
      "/brokers/ids/2",
      "/brokers/ids/3",
      "/config/topics/gzip",
      "/brokers/topics/__consumer_offsets",
      state,
    ]),
  );
  expect(JSON.parse(zkCli("get", state).find((line) => line.startsWith("{")))).toMatchObject({
    leader: expect.any(Number),
    leader_epoch: expect.any(Number),
    isr: expect.arrayContaining([2, 3]),
  });
});
