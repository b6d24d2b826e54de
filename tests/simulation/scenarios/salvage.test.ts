import { describe, expect, it } from "vitest";
import { inScenario, SEGMENT } from "./scenario.ts";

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
    inScenario({ replicas: [1, 2], configs: { "min.insync.replicas": "1" } }, async (scenario) => {
      const { cluster } = scenario;
      await cluster.broker(2).stop();
      await scenario.write(...VALUES);
      cluster.broker(1).disk.flipBit(SEGMENT, BIT);
      cluster.broker(2).start();
      await scenario.world.sleep(20_000);
      expect(scenario.state).toMatchObject({ leader: 1, isr: [1] });
      expect(await repair(scenario, 1)).toMatchObject({
        state: "repaired",
        lost: [{ firstOffset: 1, lastOffset: 1 }],
      });
      await scenario.write("fifth");
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(["first", "third", "fourth", "fifth"]);
    }),
  );

  it(
    "that is found at a start costs that batch alone in an unclean election",
    inScenario({ replicas: [1] }, async (scenario) => {
      const broker = scenario.cluster.broker(1);
      await scenario.write(...VALUES);
      await broker.stop();
      broker.disk.flipBit(SEGMENT, BIT);
      broker.start();
      await scenario.until(() => scenario.state.missing.length > 0);
      await scenario.electUncleanly();
      await scenario.write("fifth");
      expect(await scenario.read()).toEqual(["first", "third", "fourth", "fifth"]);
    }),
  );
});

it(
  "a repair drops nothing that a replica in sync can give back",
  inScenario({}, async (scenario) => {
    await scenario.write(...VALUES);
    scenario.cluster.broker(1).disk.flipBit(SEGMENT, BIT);
    expect(await repair(scenario, 1)).toMatchObject({ state: "refetching" });
    await scenario.until(() => scenario.state.leader !== 1);
    expect([await scenario.distinctCopies(), await scenario.read()]).toEqual([1, VALUES]);
  }),
);
