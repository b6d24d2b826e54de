import { isDataMissing, NOBODY } from "@millrace/metadata";
import { ErrorCode, IncrementalAlterConfigs } from "@millrace/protocol";
import { describe, expect, it } from "vitest";
import { inScenario, SEGMENT } from "./scenario.ts";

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
async function copyBetweenWrites(scenario) {
  await scenario.write(...EARLY);
  await stop(scenario, 1);
  const restore = scenario.cluster.broker(1).disk.backUp();
  await start(scenario, 1);
  await scenario.cluster.converge();
  await scenario.write(...LATE);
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

async function expectOffline(scenario, cause) {
  expect(scenario.state).toMatchObject({ leader: NOBODY, missing: [{ brokerId: 1, cause }] });
  expect(isDataMissing(scenario.state)).toBe(true);
  const refusal = cause === "absent" ? ErrorCode.KAFKA_STORAGE_ERROR : ErrorCode.NOT_LEADER_OR_FOLLOWER;
  expect(scenario.cluster.broker(1).service.replicas.leader("t", 0)).toBe(refusal);
}

describe("a broker on an older copy of its own disk", () => {
  it(
    "does not lead, and fetches what it lacks, though it stopped last and starts first",
    inScenario({}, async (scenario) => {
      const restore = await copyBetweenWrites(scenario);
      await stop(scenario, 3, 2, 1);
      restore();
      await start(scenario, 1);
      expect(scenario.state.leader).toBe(NOBODY);
      await start(scenario, 2, 3);
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(ALL);
      expect(scenario.state.missing).toEqual([]);
    }),
  );

  it(
    "is deposed by its followers if it did come to lead, and they drop nothing",
    inScenario({}, async (scenario) => {
      const restore = await copyBetweenWrites(scenario);
      await stop(scenario, 3, 2, 1);
      restoreUnnoticed(scenario.cluster.broker(1), restore);
      await start(scenario, 1);
      expect(scenario.state.leader).toBe(1);
      await start(scenario, 2, 3);
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(ALL);
    }),
  );

  it(
    "makes its followers set their records aside if it led unnoticed and committed others",
    inScenario({ configs: { "min.insync.replicas": "1" } }, async (scenario) => {
      const restore = await copyBetweenWrites(scenario);
      await stop(scenario, 3, 2, 1);
      restoreUnnoticed(scenario.cluster.broker(1), restore);
      await start(scenario, 1);
      await scenario.write("fork");
      await start(scenario, 2, 3);
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual([...EARLY, "fork"]);
      expect(scenario.state.uncleanEpoch).toBeGreaterThan(0);
      for (const id of [2, 3])
        for (const value of LATE) expect(setAside(scenario.cluster.broker(id))).toContain(value);
    }),
  );

  it(
    "leaves the partition offline if it alone was in sync, and an unclean election then takes a sound replica",
    inScenario({ configs: { "min.insync.replicas": "1" } }, async (scenario) => {
      const restore = await copyBetweenWrites(scenario);
      await stop(scenario, 3, 2, 1);
      restore();
      await start(scenario, 1);
      await start(scenario, 2, 3);
      await expectOffline(scenario, "old-copy");
      expect(await scenario.electUncleanly()).toBe(ErrorCode.NONE);
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(ALL);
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
      inScenario(ALONE, async (scenario) => {
        const { disk } = scenario.cluster.broker(1);
        const restoreOld = await copyBetweenWrites(scenario);
        await stop(scenario, 1);
        const mend = disk.backUp();
        strike(disk, restoreOld);
        for (const _start of [1, 2]) {
          await start(scenario, 1);
          await expectOffline(scenario, cause);
          await stop(scenario, 1);
        }
        mend();
        await start(scenario, 1);
        expect(await scenario.read()).toEqual(ALL);
        expect(scenario.state).toMatchObject({ missing: [], uncleanEpoch: 0 });
      })(),
  );

  it(
    "returns once its partition.metadata alone is put back",
    inScenario(ALONE, async (scenario) => {
      const { disk } = scenario.cluster.broker(1);
      await scenario.write(...ALL);
      await stop(scenario, 1);
      const whole = disk.contents("/data/t-0/partition.metadata");
      rewrite(disk, "/data/t-0/partition.metadata", "");
      await start(scenario, 1);
      await stop(scenario, 1);
      rewrite(disk, "/data/t-0/partition.metadata", whole);
      await start(scenario, 1);
      expect(await scenario.read()).toEqual(ALL);
    }),
  );

  it(
    "serves what is left after an unclean election",
    inScenario(ALONE, async (scenario) => {
      const restore = await copyBetweenWrites(scenario);
      await stop(scenario, 1);
      restore();
      await start(scenario, 1);
      expect(await scenario.electUncleanly()).toBe(ErrorCode.NONE);
      await scenario.write("after");
      expect(await scenario.read()).toEqual([...EARLY, "after"]);
    }),
  );

  it(
    "may be moved to another log folder while its broker is stopped",
    inScenario({ ...ALONE, settings: { "log.dirs": "/one,/two" } }, async (scenario) => {
      const { disk } = scenario.cluster.broker(1);
      await scenario.write(...ALL);
      const [from, to] = scenario.log(1).logDir === "/one" ? ["one", "two"] : ["two", "one"];
      await stop(scenario, 1);
      disk.find([to]).change(["t-0", disk.find([from, "t-0"])]);
      disk.find([from]).change(["t-0", undefined]);
      await start(scenario, 1);
      expect(await scenario.read()).toEqual(ALL);
    }),
  );
});

describe("an unclean election", () => {
  /** Broker 2 has the early records, broker 3 one more, and broker 1, which is gone, has all. */
  async function loseLeader(scenario) {
    await scenario.write(...EARLY);
    await stop(scenario, 2);
    await scenario.write(LATE[0]);
    await stop(scenario, 3);
    await scenario.write(...LATE.slice(1));
    await stop(scenario, 1);
  }

  it(
    "that an operator orders takes the most complete log, and the old leader sets the rest aside",
    inScenario({ configs: { "min.insync.replicas": "1" } }, async (scenario) => {
      await loseLeader(scenario);
      await start(scenario, 2, 3);
      expect(await scenario.electUncleanly()).toBe(ErrorCode.NONE);
      await scenario.write("after");
      await start(scenario, 1);
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual([...EARLY, LATE[0], "after"]);
      for (const value of LATE.slice(1)) expect(setAside(scenario.cluster.broker(1))).toContain(value);
    }),
  );

  it(
    "that the topic's config allows takes the most complete log",
    inScenario({ configs: { "min.insync.replicas": "1" } }, async (scenario) => {
      await loseLeader(scenario);
      await start(scenario, 2, 3);
      const configs = [{ name: "unclean.leader.election.enable", configOperation: 0, value: "true" }];
      const resources = [{ resourceType: 2, resourceName: "t", configs }];
      await scenario.client.send(IncrementalAlterConfigs, 1, { resources }, 2);
      await scenario.until(() => scenario.state.leader !== NOBODY);
      expect(scenario.state.leader).toBe(3);
    }),
  );
});
