import { isDataMissing, NOBODY } from "@millrace/metadata";
import { ErrorCode, IncrementalAlterConfigs } from "@millrace/protocol";
import { describe, expect, it } from "vitest";
import { onStage, SEGMENT } from "./stage.ts";

const EARLY = ["first", "second"];
const LATE = ["third", "fourth", "fifth"];
const ALL = [...EARLY, ...LATE];
const ALONE = { brokers: 1, replicas: [1] };

async function stop({ cluster }, ...ids) {
  for (const id of ids) await cluster.broker(id).stop();
}

async function start({ cluster, world }, ...ids) {
  for (const id of ids) {
    cluster.broker(id).start();
    await world.sleep(10_000);
  }
}

/** Copies broker 1's disk after the early records, then writes the late ones. */
async function copyBetweenWrites(stage) {
  await stage.write(...EARLY);
  await stop(stage, 1);
  const restore = stage.cluster.broker(1).disk.backUp();
  await start(stage, 1);
  await stage.cluster.converge();
  await stage.write(...LATE);
  return restore;
}

function rewrite(disk, path, contents) {
  const file = disk.file(path);
  file.resize(0);
  file.write(Buffer.from(contents), 0);
  file.sync();
}

/** An old copy that nothing in the folder gives away: only the other replicas can tell. */
function restoreUnnoticed({ disk }, restore) {
  const current = ["/data/meta.properties", "/data/.kafka_cleanshutdown"].map((path) => [
    path,
    disk.contents(path),
  ]);
  restore();
  for (const [path, contents] of current) rewrite(disk, path, contents);
}

const setAside = ({ disk }) =>
  disk
    .paths()
    .filter((path) => path.endsWith(".cut"))
    .map((path) => disk.contents(path))
    .join("");

async function expectOffline(stage, cause) {
  expect(stage.state).toMatchObject({ leader: NOBODY, missing: [{ brokerId: 1, cause }] });
  expect(isDataMissing(stage.state)).toBe(true);
  const refusal = cause === "absent" ? ErrorCode.KAFKA_STORAGE_ERROR : ErrorCode.NOT_LEADER_OR_FOLLOWER;
  expect(stage.cluster.broker(1).service.replicas.leader("t", 0)).toBe(refusal);
}

describe("a broker on an older copy of its own disk", () => {
  it(
    "does not lead, and fetches what it lacks, though it stopped last and starts first",
    onStage({}, async (stage) => {
      const restore = await copyBetweenWrites(stage);
      await stop(stage, 3, 2, 1);
      restore();
      await start(stage, 1);
      expect(stage.state.leader).toBe(NOBODY);
      await start(stage, 2, 3);
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(ALL);
      expect(stage.state.missing).toEqual([]);
    }),
  );

  it(
    "is deposed by its followers if it did come to lead, and they drop nothing",
    onStage({}, async (stage) => {
      const restore = await copyBetweenWrites(stage);
      await stop(stage, 3, 2, 1);
      restoreUnnoticed(stage.cluster.broker(1), restore);
      await start(stage, 1);
      expect(stage.state.leader).toBe(1);
      await start(stage, 2, 3);
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(ALL);
    }),
  );

  it(
    "makes its followers set their records aside if it led unnoticed and committed others",
    onStage({ configs: { "min.insync.replicas": "1" } }, async (stage) => {
      const restore = await copyBetweenWrites(stage);
      await stop(stage, 3, 2, 1);
      restoreUnnoticed(stage.cluster.broker(1), restore);
      await start(stage, 1);
      await stage.write("fork");
      await start(stage, 2, 3);
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual([...EARLY, "fork"]);
      expect(stage.state.uncleanEpoch).toBeGreaterThan(0);
      for (const id of [2, 3])
        for (const value of LATE) expect(setAside(stage.cluster.broker(id))).toContain(value);
    }),
  );

  it(
    "leaves the partition offline if it alone was in sync, and an unclean election then takes a sound replica",
    onStage({ configs: { "min.insync.replicas": "1" } }, async (stage) => {
      const restore = await copyBetweenWrites(stage);
      await stop(stage, 3, 2, 1);
      restore();
      await start(stage, 1);
      await start(stage, 2, 3);
      await expectOffline(stage, "old-copy");
      expect(await stage.electUncleanly()).toBe(ErrorCode.NONE);
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(ALL);
    }),
  );
});

describe("a sole replica", () => {
  const MISHAPS = [
    ["an old copy of the disk", "old-copy", (_disk, restoreOld) => restoreOld()],
    ["an emptied partition.metadata", "absent", (disk) => rewrite(disk, "/data/t-0/partition.metadata", "")],
    ["a removed folder", "absent", (disk) => disk.find(["data"]).change(["t-0", undefined])],
    ["an empty disk", "absent", (disk) => disk.wipe()],
    ["a segment cut short", "truncated", (disk) => disk.truncateFile(SEGMENT, 0)],
  ];

  it.each(MISHAPS)(
    "stays offline after %s, through restarts, and returns when it is mended",
    (_name, cause, strike) =>
      onStage(ALONE, async (stage) => {
        const { disk } = stage.cluster.broker(1);
        const restoreOld = await copyBetweenWrites(stage);
        await stop(stage, 1);
        const mend = disk.backUp();
        strike(disk, restoreOld);
        for (const _start of [1, 2]) {
          await start(stage, 1);
          await expectOffline(stage, cause);
          await stop(stage, 1);
        }
        mend();
        await start(stage, 1);
        expect(await stage.read()).toEqual(ALL);
        expect(stage.state).toMatchObject({ missing: [], uncleanEpoch: 0 });
      })(),
  );

  it(
    "returns once its partition.metadata alone is put back",
    onStage(ALONE, async (stage) => {
      const { disk } = stage.cluster.broker(1);
      await stage.write(...ALL);
      await stop(stage, 1);
      const whole = disk.contents("/data/t-0/partition.metadata");
      rewrite(disk, "/data/t-0/partition.metadata", "");
      await start(stage, 1);
      await stop(stage, 1);
      rewrite(disk, "/data/t-0/partition.metadata", whole);
      await start(stage, 1);
      expect(await stage.read()).toEqual(ALL);
    }),
  );

  it(
    "serves what is left after an unclean election",
    onStage(ALONE, async (stage) => {
      const restore = await copyBetweenWrites(stage);
      await stop(stage, 1);
      restore();
      await start(stage, 1);
      expect(await stage.electUncleanly()).toBe(ErrorCode.NONE);
      await stage.write("after");
      expect(await stage.read()).toEqual([...EARLY, "after"]);
    }),
  );

  it(
    "may be moved to another log folder while its broker is stopped",
    onStage({ ...ALONE, settings: { "log.dirs": "/one,/two" } }, async (stage) => {
      const { disk } = stage.cluster.broker(1);
      await stage.write(...ALL);
      const [from, to] = stage.log(1).logDir === "/one" ? ["one", "two"] : ["two", "one"];
      await stop(stage, 1);
      disk.find([to]).change(["t-0", disk.find([from, "t-0"])]);
      disk.find([from]).change(["t-0", undefined]);
      await start(stage, 1);
      expect(await stage.read()).toEqual(ALL);
    }),
  );
});

describe("an unclean election", () => {
  /** Broker 2 has the early records, broker 3 one more, and broker 1, which is gone, has all. */
  async function loseLeader(stage) {
    await stage.write(...EARLY);
    await stop(stage, 2);
    await stage.write(LATE[0]);
    await stop(stage, 3);
    await stage.write(...LATE.slice(1));
    await stop(stage, 1);
  }

  it(
    "that an operator orders takes the most complete log, and the old leader sets the rest aside",
    onStage({ configs: { "min.insync.replicas": "1" } }, async (stage) => {
      await loseLeader(stage);
      await start(stage, 2, 3);
      expect(await stage.electUncleanly()).toBe(ErrorCode.NONE);
      await stage.write("after");
      await start(stage, 1);
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual([...EARLY, LATE[0], "after"]);
      for (const value of LATE.slice(1)) expect(setAside(stage.cluster.broker(1))).toContain(value);
    }),
  );

  it(
    "that the topic's config allows takes the most complete log",
    onStage({ configs: { "min.insync.replicas": "1" } }, async (stage) => {
      await loseLeader(stage);
      await start(stage, 2, 3);
      const configs = [{ name: "unclean.leader.election.enable", configOperation: 0, value: "true" }];
      const resources = [{ resourceType: 2, resourceName: "t", configs }];
      await stage.client.send(IncrementalAlterConfigs, 1, { resources }, 2);
      await stage.until(() => stage.state.leader !== NOBODY);
      expect(stage.state.leader).toBe(3);
    }),
  );
});
