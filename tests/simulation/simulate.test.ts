import { describe, expect, it } from "vitest";
import { BREAKS } from "./broken-rules.ts";
import { loadSimulator } from "./bundle.ts";

const { simulate } = await loadSimulator();

describe("the simulator", () => {
  it.each(Array.from({ length: 40 }, (_, index) => index + 1))(
    "finds nothing wrong with seed %i",
    async (seed) => {
      const { faults, records } = await simulate(seed);
      expect(faults).toBeGreaterThan(0);
      expect(records).toBeGreaterThan(0);
    },
  );

  it("replays a seed exactly", async () => {
    const outcomes = [];
    for (const seed of [101, 102, 103, 101, 102, 103]) outcomes.push(await simulate(seed));
    expect(outcomes.slice(3)).toEqual(outcomes.slice(0, 3));
    expect(new Set(outcomes.map(({ digest }) => digest)).size).toBe(3);
  });

  it("notices a broken rule", async () => {
    // This one is noticed early. Others can take hundreds of seeds, and which seed it is shifts with any change.
    const broken = await loadSimulator(BREAKS["tier-recorded"]);
    const runSeeds = async () => {
      for (let seed = 1; seed <= 25; seed++) await broken.simulate(seed);
    };
    await expect(runSeeds()).rejects.toMatchObject({ name: "Violation" });
  });
});
