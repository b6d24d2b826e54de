import { describeMissingData } from "@millrace/metadata";
import { ElectLeaders } from "@millrace/protocol";
import { describe, expect, it } from "vitest";
import { inScenario, SEGMENT } from "./scenario.ts";

const VALUES = ["first", "second", "third"];
const configs = { "segment.ms": "1000" };

/** Each record gets a segment of its own, and a checkpoint follows the last. */
async function writeSegments(scenario) {
  for (const value of VALUES) {
    await scenario.write(value);
    await scenario.world.sleep(6000);
  }
}

describe("a replica that has lost its oldest segment", () => {
  it.each(["stop", "kill"])("fetches it again after every broker's %s, and the others keep theirs", (how) =>
    inScenario({ configs }, async (scenario) => {
      const { cluster } = scenario;
      await writeSegments(scenario);
      for (const id of [3, 2, 1]) await cluster.broker(id)[how]();
      cluster.broker(1).disk.mount().unlink(SEGMENT);
      for (const broker of cluster.brokers) broker.start();
      expect(await scenario.distinctCopies()).toBe(1);
      expect([1, 2, 3].map((id) => scenario.log(id).startOffset)).toEqual([0, 0, 0]);
      expect(await scenario.read()).toEqual(VALUES);
    })(),
  );

  it(
    "does not win an election by having the longest log",
    inScenario({ configs }, async (scenario) => {
      const { cluster } = scenario;
      await writeSegments(scenario);
      const heal = scenario.cut(1, 2, 3);
      await scenario.send("uncommitted", 1);
      for (const broker of cluster.brokers) broker.kill();
      heal();
      cluster.broker(1).disk.mount().unlink(SEGMENT);
      for (const broker of cluster.brokers) broker.start();
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(VALUES);
    }),
  );
});

describe("a sole copy that has lost its oldest segment", () => {
  async function loseOldest(scenario) {
    const broker = scenario.cluster.broker(1);
    await writeSegments(scenario);
    await broker.stop();
    const bytes = broker.disk.contents(SEGMENT);
    broker.disk.mount().unlink(SEGMENT);
    broker.start();
    await scenario.world.sleep(20_000);
    expect(scenario.state.leader).toBe(-1);
    expect(describeMissingData(scenario.state)).toContain("oldest segments");
    return { broker, bytes };
  }

  it(
    "stays offline until the file is put back",
    inScenario({ replicas: [1], configs }, async (scenario) => {
      const { broker, bytes } = await loseOldest(scenario);
      await broker.stop();
      broker.disk.mount().open(SEGMENT, "replace").write(bytes, 0);
      broker.start();
      await scenario.cluster.converge();
      expect(await scenario.read()).toEqual(VALUES);
    }),
  );

  it(
    "serves the rest after an unclean election",
    inScenario({ replicas: [1], configs }, async (scenario) => {
      await loseOldest(scenario);
      const topicPartitions = [{ topic: "t", partitions: [0] }];
      await scenario.client.send(ElectLeaders, 2, { electionType: 1, topicPartitions, timeoutMs: 2000 });
      await scenario.write("fourth");
      expect(scenario.log(1)).toMatchObject({ startOffset: 1, endOffset: 4, damage: undefined });
    }),
  );
});
