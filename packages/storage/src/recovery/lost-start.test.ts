import { describe, expect, test } from "vitest";
import { fill, LogFixture } from "../testing/log-fixture.ts";

const file = (offset) => `/a/orders-0/${String(offset).padStart(20, "0")}.log`;

/** Segments at 0, 10, 20 and 30. */
async function filled(config = {}, seed = 1) {
  const fixture = new LogFixture(
    { segmentBytes: 1000, ...config },
    { "log.retention.check.interval.ms": 1000 },
    seed,
  );
  await fixture.start();
  fill(fixture, 35);
  await fixture.run(fixture.log.flush());
  await fixture.run(fixture.store.checkpoint());
  return fixture;
}

/** Returns a function to put them back. */
function lose(fixture, ...offsets) {
  const kept = offsets.map((offset) => [file(offset), fixture.disk.contents(file(offset))]);
  for (const [path] of kept) fixture.disk.mount().unlink(path);
  return () => {
    for (const [path, bytes] of kept) fixture.disk.mount().open(path, "replace").write(bytes, 0);
  };
}

describe("the loss of a log's oldest segments", () => {
  test.each(["close", "kill"])("is damage after a %s, and through later restarts", async (how) => {
    const fixture = await filled();
    await fixture.stop(how);
    lose(fixture, 0, 10);
    await fixture.start();
    for (let round = 0; round < 2; round++) {
      expect(fixture.log.damage).toEqual({
        kind: "lost-start",
        offset: 0,
        reason: expect.stringContaining("offsets 0 to 19 are gone"),
      });
      expect(fixture.store.inventory()[0].truncated).toHaveLength(1);
      await fixture.restart("close");
    }
  });

  test("is told from the retention that came before it", async () => {
    const fixture = await filled({ retentionBytes: 2500 });
    await fixture.host.clock.advance(1100);
    await fixture.restart("kill");
    expect(fixture.log).toMatchObject({ startOffset: 10, damage: undefined });
    await fixture.stop("kill");
    lose(fixture, 10);
    await fixture.start();
    expect(fixture.log.damage).toMatchObject({ kind: "lost-start", offset: 10 });
  });

  test("is noticed by the first read while the broker runs", async () => {
    const fixture = await filled();
    await fixture.restart("close");
    lose(fixture, 0);
    await expect(fixture.records()).rejects.toMatchObject({ name: "StorageError" });
    await fixture.restart("kill");
    expect(fixture.log.damage).toBeDefined();
  });

  test("is repaired by putting the files back, and retention waits meanwhile", async () => {
    const fixture = await filled();
    await fixture.stop("close");
    const putBack = lose(fixture, 0);
    await fixture.start();
    fixture.log.configure({ ...fixture.config, retentionBytes: 1 });
    await fixture.host.clock.advance(3000);
    await fixture.stop("close");
    putBack();
    await fixture.start();
    expect(fixture.log).toMatchObject({ damage: undefined, startOffset: 0 });
    expect(await fixture.records()).toHaveLength(35);
    expect(fixture.files("damage-checkpoint")).toEqual([]);
  });

  test("does not hide a lost tail once the files are back", async () => {
    const fixture = await filled();
    await fixture.stop("close");
    const putBack = lose(fixture, 0);
    lose(fixture, 30);
    await fixture.start();
    expect(fixture.log.lostStartOffset).toBe(0);
    await fixture.stop("close");
    putBack();
    await fixture.start();
    expect(fixture.log).toMatchObject({ lostStartOffset: undefined, damage: { kind: "short" } });
  });

  test.each([
    [true, { startOffset: 0, endOffset: 0 }],
    [false, { startOffset: 10, endOffset: 35 }],
  ])("is repaired for good, with refetchesLostStart %s", async (refetchesLostStart, outcome) => {
    const fixture = await filled();
    await fixture.stop("close");
    lose(fixture, 0);
    await fixture.start();
    await fixture.run(fixture.log.repair({ keepAside: false, refetchesLostStart }));
    await fixture.restart("crash");
    expect(fixture.log).toMatchObject({ ...outcome, damage: undefined });
  });

  test("is not assumed where the checkpoints were written by Kafka or release 0.1.0", async () => {
    const fixture = await filled();
    await fixture.stop("kill");
    fixture.disk.mount().unlink("/a/retained-offset-checkpoint");
    lose(fixture, 0);
    await fixture.start();
    expect(fixture.log).toMatchObject({ startOffset: 10, damage: undefined });
  });
});

describe.each([
  ["retention", (fixture) => fixture.log.configure({ ...fixture.config, retentionBytes: 1000 })],
  ["a fresh start", (fixture) => void fixture.log.truncateFully(100).catch(() => undefined)],
])("%s", (_name, begin) => {
  test.each(["kill", "crash"])("does not look like a loss, with a %s at any step", async (how) => {
    for (let step = 1, isHalted = true; isHalted; step++) {
      const fixture = await filled({ fileDeleteDelayMs: 0 }, step);
      let left = step;
      isHalted = false;
      fixture.disk.beforeChange = () => {
        if (--left !== 0) return;
        isHalted = true;
        fixture.halt(how);
      };
      begin(fixture);
      await fixture.host.clock.advance(2500);
      fixture.disk.beforeChange = undefined;
      if (!isHalted) fixture.halt(how);
      await fixture.start();
      expect(fixture.log.damage, `step ${step}`).toBeUndefined();
      if (!isHalted) expect(fixture.log.startOffset).toBeGreaterThan(0);
    }
  });
});
