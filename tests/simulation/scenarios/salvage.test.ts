import { describe, expect, it } from "vitest";
import { onStage, SEGMENT } from "./stage.ts";

const VALUES = ["first", "second", "third", "fourth"];
/** In the value of the second record. */
const BIT = 8 * 141;
const OPERATOR = { mayOnCluster: () => true, audit() {} };

const repair = ({ cluster }, id) =>
  cluster
    .broker(id)
    .service.replicas.storageAdmin.repair(OPERATOR, { topic: "t", partition: 0, execute: true });

describe("a bad batch in the only copy", () => {
  it(
    "holds a follower back until a repair, which costs that batch alone",
    onStage({ replicas: [1, 2], configs: { "min.insync.replicas": "1" } }, async (stage) => {
      const { cluster } = stage;
      await cluster.broker(2).stop();
      await stage.write(...VALUES);
      cluster.broker(1).disk.flipBit(SEGMENT, BIT);
      cluster.broker(2).start();
      await stage.world.sleep(20_000);
      expect(stage.state).toMatchObject({ leader: 1, isr: [1] });
      expect(await repair(stage, 1)).toMatchObject({
        state: "repaired",
        lost: [{ firstOffset: 1, lastOffset: 1 }],
      });
      await stage.write("fifth");
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(["first", "third", "fourth", "fifth"]);
    }),
  );

  it(
    "that is found at a start costs that batch alone in an unclean election",
    onStage({ replicas: [1] }, async (stage) => {
      const broker = stage.cluster.broker(1);
      await stage.write(...VALUES);
      await broker.stop();
      broker.disk.flipBit(SEGMENT, BIT);
      broker.start();
      await stage.until(() => stage.state.missing.length > 0);
      await stage.electUncleanly();
      await stage.write("fifth");
      expect(await stage.read()).toEqual(["first", "third", "fourth", "fifth"]);
    }),
  );
});

it(
  "a repair drops nothing that a replica in sync can give back",
  onStage({}, async (stage) => {
    await stage.write(...VALUES);
    stage.cluster.broker(1).disk.flipBit(SEGMENT, BIT);
    expect(await repair(stage, 1)).toMatchObject({ state: "refetching" });
    await stage.until(() => stage.state.leader !== 1);
    expect([await stage.distinctCopies(), await stage.read()]).toEqual([1, VALUES]);
  }),
);
