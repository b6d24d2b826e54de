import { expect, test } from "vitest";
import { readWhole, writeWhole } from "../disk/whole-files.ts";
import { readIdentity, readOwner } from "../layout/meta-properties.ts";
import { readCheckpoints } from "../layout/offset-checkpoints.ts";
import { decodeSnapshot, encodeSnapshot } from "../producers/snapshot.ts";
import { offsetPath } from "../segment/names.ts";
import { fill, LogFixture, ORDERS, put } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";
import { adoptReplicas, returnLogDir, surveyLogDir } from "./index.ts";

const DIR = "/a/orders-0";

/** A log of 30 batches of 100 bytes, ten to a segment, whose broker has stopped. */
async function stoppedLog(config = { segmentBytes: 1000 }, count = 30) {
  const fixture = await new LogFixture(config).start();
  fill(fixture, count);
  await fixture.stop("close");
  return { fixture, files: fixture.disk.mount() };
}

function adopt(fixture, files) {
  const topicIdOf = ({ topic }) => (topic === "orders" ? ORDERS.topicId : undefined);
  return fixture.run(adoptReplicas(files, surveyLogDir(files, "/a"), topicIdOf, fixture.host.clock.nowMs()));
}

function handBack(fixture, files) {
  const request = {
    identity: readIdentity(files, "/a"),
    isUnfinishedCopy: () => false,
    isStray: () => false,
    ownFiles: [],
    random: fixture.host.random,
    nowMs: fixture.host.clock.nowMs(),
  };
  return fixture.run(returnLogDir(files, surveyLogDir(files, "/a"), request));
}

const send = (fixture, baseSequence) =>
  put(fixture, null, "x", { producerId: 7, producerEpoch: 0, baseSequence });

async function logOfProducer() {
  const fixture = await new LogFixture().start();
  for (let sequence = 0; sequence < 8; sequence++) send(fixture, sequence);
  await fixture.stop("close");
  return { fixture, files: fixture.disk.mount() };
}

test("retries of the batches that Kafka's snapshot leaves out are recognised", async () => {
  const { fixture, files } = await logOfProducer();
  const path = offsetPath(DIR, 8, ".snapshot");
  const producer = decodeSnapshot(readWhole(files, path)).get(7);
  writeWhole(
    files,
    path,
    encodeSnapshot(new Map([[7, { ...producer, earlier: undefined, batches: producer.batches.slice(-1) }]])),
  );
  await adopt(fixture, files);
  await fixture.start();
  for (const sequence of [3, 6, 7])
    expect(send(fixture, sequence)).toMatchObject({ isDuplicate: true, baseOffset: sequence });
});

test("Kafka gets an earlier snapshot, so that it finds a producer's last batches in the log", async () => {
  const { fixture, files } = await logOfProducer();
  await handBack(fixture, files);
  expect(fixture.files(".snapshot")).toEqual([offsetPath(DIR, 0, ".snapshot")]);
  expect(surveyLogDir(files, "/a").wasClean).toBe(true);
});

test("a folder with no topic id gets that of its topic, unless it is not this broker's", async () => {
  const { fixture, files } = await stoppedLog();
  files.unlink(`${DIR}/partition.metadata`);
  files.makeFolder("/a/other-0");
  writeWhole(files, offsetPath("/a/other-0", 0, ".log"), readWhole(files, offsetPath(DIR, 0, ".log")));
  await adopt(fixture, files);
  await fixture.start();
  expect(await fixture.records()).toHaveLength(30);
  expect(fixture.files("partition.metadata")).toEqual([`${DIR}/partition.metadata`]);
});

test.each([
  [true, undefined],
  [false, "blocked"],
])(
  "a gap that Kafka's cleaner did not checkpoint is no damage once adopted: %s",
  async (isAdopted, damage) => {
    const { fixture, files } = await stoppedLog();
    const path = offsetPath(DIR, 10, ".log");
    writeWhole(files, path, readWhole(files, path).subarray(0, 700));
    if (isAdopted) await adopt(fixture, files);
    await fixture.start();
    expect(fixture.log.damage?.kind).toBe(damage);
    if (isAdopted) expect(await fixture.records()).toHaveLength(27);
  },
);

test("a swap that Kafka had not decided is dropped, and an index that it had not renamed gets its name", async () => {
  const { fixture, files } = await stoppedLog();
  files.rename(offsetPath(DIR, 0, ".timeindex"), offsetPath(DIR, 0, ".timeindex.swap"));
  writeWhole(files, offsetPath(DIR, 10, ".log.swap"), Buffer.alloc(0));
  writeWhole(files, offsetPath(DIR, 10, ".index.cleaned"), Buffer.alloc(0));
  await adopt(fixture, files);
  expect(fixture.files(".swap")).toEqual([]);
  expect(fixture.files(".timeindex")).toContain(offsetPath(DIR, 0, ".timeindex"));
  await fixture.start();
  expect(await fixture.records()).toHaveLength(30);
});

test("the index of a Kafka follower, whose entries each cover many batches, is used as it is", async () => {
  const { fixture, files } = await stoppedLog({}, 300);
  const index = Buffer.alloc(16);
  for (const [at, value] of [199, 10_000, 299, 20_000].entries()) index.writeInt32BE(value, 4 * at);
  writeWhole(files, offsetPath(DIR, 0, ".index"), index);
  await fixture.start();
  for (const offset of [150, 199, 250, 299])
    expect(await fixture.run(readBatches(fixture.log, offset))).toHaveLength((300 - offset) * 100);
  await fixture.stop("close");
  expect(readWhole(fixture.disk.mount(), offsetPath(DIR, 0, ".index"))).toEqual(index);
});

test.each([
  [true, 30],
  [false, 20],
])(
  "Kafka is made to recover what has no snapshot: with one at the end, %s",
  async (hasSnapshot, recoveryPoint) => {
    const { fixture, files } = await stoppedLog();
    if (!hasSnapshot) files.rename(offsetPath(DIR, 30, ".snapshot"), offsetPath(DIR, 20, ".snapshot"));
    await handBack(fixture, files);
    expect(readCheckpoints(files, "/a").get("orders-0")).toMatchObject({ recoveryPoint, retainedOffset: -1 });
    expect(surveyLogDir(files, "/a").wasClean).toBe(hasSnapshot);
    expect(readOwner(files, "/a")).toBe("kafka");
  },
);
