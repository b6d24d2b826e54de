import fc from "fast-check";
import { expect, test } from "vitest";
import { sleep } from "../clock.ts";
import { ManualClock } from "./manual-clock.ts";
import { SeededRandom } from "./seeded-random.ts";

test("timers fire by due time and then by age, and cancelled ones never", () => {
  const property = fc.property(fc.array(fc.tuple(fc.nat(9), fc.boolean()), { size: "medium" }), (plan) => {
    const clock = new ManualClock();
    const fired = [];
    plan.forEach(([delayMs, keep], index) => {
      const timer = clock.after(delayMs, () => fired.push([clock.monotonicMs(), index]));
      if (!keep) timer.cancel();
    });
    while (clock.step());
    const kept = plan.flatMap(([delayMs, keep], index) => (keep ? [[delayMs, index]] : []));
    expect(fired).toEqual(kept.sort((a, b) => a[0] - b[0]));
    expect(clock.pendingTimers).toBe(0);
  });
  fc.assert(property, { seed: 1 });
});

test("advancing lets promises set further timers", async () => {
  const clock = new ManualClock();
  const woke = [];
  void (async () => {
    for (;;) woke.push(await sleep(clock, 10).then(() => clock.monotonicMs()));
  })();
  await clock.advance(35);
  expect([woke, clock.monotonicMs()]).toEqual([[10, 20, 30], 35]);
  await expect(clock.run(new Promise(() => {}), 100)).rejects.toThrow("Still false after 100");
});

test("a seed gives its own sequence every time", () => {
  const draw = (seed) => new SeededRandom(seed).bytes(16).toString("hex");
  expect(draw(1)).toBe(draw(1));
  expect(draw(1)).not.toBe(draw(2));
});
