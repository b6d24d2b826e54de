import { describeMissingData } from "@millrace/metadata";
import { ElectLeaders } from "@millrace/protocol";
import { describe, expect, it } from "vitest";
import { onStage, SEGMENT } from "./stage.ts";

const VALUES = ["first", "second", "third"];
const configs = { "segment.ms": "1000" };

/** Each record gets a segment of its own, and a checkpoint follows the last. */
async function writeSegments(stage) {
  for (const value of VALUES) {
    await stage.write(value);
    await stage.world.sleep(6000);
  }
}

describe("a replica that has lost its oldest segment", () => {
  it.each(["stop", "kill"])("fetches it again after every broker's %s, and the others keep theirs", (how) =>
    onStage({ configs }, async (stage) => {
      const { cluster } = stage;
      await writeSegments(stage);
      for (const id of [3, 2, 1]) await cluster.broker(id)[how]();
      cluster.broker(1).disk.mount().unlink(SEGMENT);
      for (const broker of cluster.brokers) broker.start();
      expect(await stage.distinctCopies()).toBe(1);
      expect([1, 2, 3].map((id) => stage.log(id).startOffset)).toEqual([0, 0, 0]);
      expect(await stage.read()).toEqual(VALUES);
    })(),
  );

  it(
    "does not win an election by having the longest log",
    onStage({ configs }, async (stage) => {
      const { cluster } = stage;
      await writeSegments(stage);
      const heal = stage.cut(1, 2, 3);
      await stage.send("uncommitted", 1);
      for (const broker of cluster.brokers) broker.kill();
      heal();
      cluster.broker(1).disk.mount().unlink(SEGMENT);
      for (const broker of cluster.brokers) broker.start();
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(VALUES);
    }),
  );
});

describe("a sole copy that has lost its oldest segment", () => {
  async function loseOldest(stage) {
    const broker = stage.cluster.broker(1);
    await writeSegments(stage);
    await broker.stop();
    const bytes = broker.disk.contents(SEGMENT);
    broker.disk.mount().unlink(SEGMENT);
    broker.start();
    await stage.world.sleep(20_000);
    expect(stage.state.leader).toBe(-1);
    expect(describeMissingData(stage.state)).toContain("oldest segments");
    return { broker, bytes };
  }

  it(
    "stays offline until the file is put back",
    onStage({ replicas: [1], configs }, async (stage) => {
      const { broker, bytes } = await loseOldest(stage);
      await broker.stop();
      broker.disk.mount().open(SEGMENT, "replace").write(bytes, 0);
      broker.start();
      await stage.cluster.converge();
      expect(await stage.read()).toEqual(VALUES);
    }),
  );

  it(
    "serves the rest after an unclean election",
    onStage({ replicas: [1], configs }, async (stage) => {
      await loseOldest(stage);
      const topicPartitions = [{ topic: "t", partitions: [0] }];
      await stage.client.send(ElectLeaders, 2, { electionType: 1, topicPartitions, timeoutMs: 2000 });
      await stage.write("fourth");
      expect(stage.log(1)).toMatchObject({ startOffset: 1, endOffset: 4, damage: undefined });
    }),
  );
});
