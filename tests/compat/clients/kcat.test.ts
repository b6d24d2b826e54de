import { beforeAll, expect, test } from "vitest";
import { createTopic, until, useCluster } from "../../harness/index.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";
import { startKcat } from "../../harness/kcat.ts";
import { Observer } from "../../harness/observer.ts";

const cluster = useCluster();
const observer = new Observer(cluster);

beforeAll(() => ensureDebianPackage("kcat"));

const start = (...args) => startKcat(["-b", cluster.bootstrap, ...args]);
const kcat = async (args, input?) => (await start(...args).finish(input)).stdout;

async function newTopic(name) {
  await observer.onBroker(1, (client) =>
    createTopic(client, name, {
      replicas: [
        [1, 2, 3],
        [2, 3, 1],
      ],
    }),
  );
  await observer.awaitPartitions(name, 2);
}

test.each(["gzip", "snappy", "lz4", "zstd"])(
  "kcat's %s batches are stored so, and read back to the end",
  async (codec) => {
    const lines = Array.from({ length: 100 }, (_, index) => `line ${index} ${"x".repeat(500)}\n`).join("");
    await newTopic(codec);
    await kcat(["-P", "-t", codec, "-p", "0", "-X", `compression.codec=${codec}`], lines);
    expect(new Set(await observer.storedCodecs(codec))).toEqual(new Set([codec]));
    expect(await kcat(["-C", "-t", codec, "-e", "-q"])).toBe(lines);
  },
);

test("kcat lists metadata and finds an offset by time", async () => {
  await newTopic("listed");
  await kcat(["-P", "-t", "listed", "-p", "1"], "a\nb\n");
  const { brokers, topics } = JSON.parse(await kcat(["-L", "-J", "-t", "listed"]));
  expect(brokers.map(({ name }) => name).sort()).toEqual(cluster.brokers.toSorted());
  expect(topics[0].partitions.map(({ leader }) => leader)).toEqual([1, 2]);
  expect(await kcat(["-Q", "-t", "listed:1:1"])).toBe("listed [1] offset 0\n");
  expect(await kcat(["-Q", "-t", "listed:1:-1"])).toBe("listed [1] offset 2\n");
});

test("a transaction of kcat's is hidden until its input ends", async () => {
  await newTopic("atomic");
  const read = (level) =>
    kcat(["-C", "-t", "atomic", "-p", "0", "-e", "-q", "-X", `isolation.level=${level}`]);
  // kcat reads its input a block at a time, so it is given more than one.
  const lines = "inside\n".repeat(1000);
  const producer = start("-P", "-t", "atomic", "-p", "0", "-X", "transactional.id=kcat");
  producer.stdin.write(lines);
  await until(() => read("read_uncommitted"));
  expect(await read("read_committed")).toBe("");
  await producer.finish();
  await expect.poll(() => read("read_committed"), { timeout: 30_000 }).toBe(lines);
});

test("two of kcat share a group, and one takes over where the other left off", async () => {
  await newTopic("shared");
  const join = () =>
    start(
      "-u",
      "-X",
      "auto.offset.reset=earliest",
      "-X",
      "heartbeat.interval.ms=200",
      "-G",
      "readers",
      "shared",
    );
  const owned = (member) =>
    member.stderr
      .match(/assigned: .*/g)
      ?.at(-1)
      .match(/\[\d\]/g)?.length;
  const produce = (label) =>
    Promise.all(
      ["0", "1"].map((partition) => kcat(["-P", "-t", "shared", "-p", partition], `${label}${partition}\n`)),
    );
  const [first, second] = [join(), join()];
  const read = () => (first.stdout + second.stdout).split("\n").filter(Boolean).sort();

  await until(() => owned(first) === 1 && owned(second) === 1);
  await produce("a");
  await until(() => first.stdout !== "" && second.stdout !== "");
  await first.stop();
  await until(() => owned(second) === 2);
  await produce("b");
  await until(() => read().length >= 4);
  await second.stop();
  expect(read()).toEqual(["a0", "a1", "b0", "b1"]);
  expect(await observer.committed("readers")).toEqual([2, 2]);
});
