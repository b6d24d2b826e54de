import { describe, expect, test } from "vitest";
import { fill, Rig } from "../testing/rig.ts";

const file = (offset) => `/a/orders-0/${String(offset).padStart(20, "0")}.log`;

/** Segments at 0, 10, 20 and 30. */
async function filled(config = {}, seed = 1) {
  const rig = new Rig({ segmentBytes: 1000, ...config }, { "log.retention.check.interval.ms": 1000 }, seed);
  await rig.start();
  fill(rig, 35);
  await rig.run(rig.log.flush());
  await rig.run(rig.store.checkpoint());
  return rig;
}

/** Returns the way to put them back. */
function lose(rig, ...offsets) {
  const kept = offsets.map((offset) => [file(offset), rig.disk.contents(file(offset))]);
  for (const [path] of kept) rig.disk.mount().unlink(path);
  return () => {
    for (const [path, bytes] of kept) rig.disk.mount().open(path, "replace").write(bytes, 0);
  };
}

describe("the loss of a log's oldest segments", () => {
  test.each(["close", "kill"])("is damage after a %s, and through later restarts", async (how) => {
    const rig = await filled();
    await rig.stop(how);
    lose(rig, 0, 10);
    await rig.start();
    for (let round = 0; round < 2; round++) {
      expect(rig.log.damage).toEqual({
        kind: "lost-start",
        offset: 0,
        reason: expect.stringContaining("offsets 0 to 19 are gone"),
      });
      expect(rig.store.inventory()[0].truncated).toHaveLength(1);
      await rig.restart("close");
    }
  });

  test("is told from the retention that came before it", async () => {
    const rig = await filled({ retentionBytes: 2500 });
    await rig.host.clock.advance(1100);
    await rig.restart("kill");
    expect(rig.log).toMatchObject({ startOffset: 10, damage: undefined });
    await rig.stop("kill");
    lose(rig, 10);
    await rig.start();
    expect(rig.log.damage).toMatchObject({ kind: "lost-start", offset: 10 });
  });

  test("is noticed by the first read while the broker runs", async () => {
    const rig = await filled();
    await rig.restart("close");
    lose(rig, 0);
    await expect(rig.records()).rejects.toMatchObject({ name: "StorageError" });
    await rig.restart("kill");
    expect(rig.log.damage).toBeDefined();
  });

  test("is mended by putting the files back, and retention waits meanwhile", async () => {
    const rig = await filled();
    await rig.stop("close");
    const putBack = lose(rig, 0);
    await rig.start();
    rig.log.configure({ ...rig.config, retentionBytes: 1 });
    await rig.host.clock.advance(3000);
    await rig.stop("close");
    putBack();
    await rig.start();
    expect(rig.log).toMatchObject({ damage: undefined, startOffset: 0 });
    expect(await rig.records()).toHaveLength(35);
    expect(rig.files("damage-checkpoint")).toEqual([]);
  });

  test("does not hide a lost tail once the files are back", async () => {
    const rig = await filled();
    await rig.stop("close");
    const putBack = lose(rig, 0);
    lose(rig, 30);
    await rig.start();
    expect(rig.log.lostStartOffset).toBe(0);
    await rig.stop("close");
    putBack();
    await rig.start();
    expect(rig.log).toMatchObject({ lostStartOffset: undefined, damage: { kind: "short" } });
  });

  test.each([
    [true, { startOffset: 0, endOffset: 0 }],
    [false, { startOffset: 10, endOffset: 35 }],
  ])("is repaired for good, with refetchesLostStart %s", async (refetchesLostStart, outcome) => {
    const rig = await filled();
    await rig.stop("close");
    lose(rig, 0);
    await rig.start();
    await rig.run(rig.log.repair({ keepAside: false, refetchesLostStart }));
    await rig.restart("crash");
    expect(rig.log).toMatchObject({ ...outcome, damage: undefined });
  });

  test("is not assumed where the checkpoints were written by Kafka or release 0.1.0", async () => {
    const rig = await filled();
    await rig.stop("kill");
    rig.disk.mount().unlink("/a/retained-offset-checkpoint");
    lose(rig, 0);
    await rig.start();
    expect(rig.log).toMatchObject({ startOffset: 10, damage: undefined });
  });
});

describe.each([
  ["retention", (rig) => rig.log.configure({ ...rig.config, retentionBytes: 1000 })],
  ["a fresh start", (rig) => void rig.log.truncateFully(100).catch(() => undefined)],
])("%s", (_name, begin) => {
  test.each(["kill", "crash"])("does not look like a loss, with a %s at any step", async (how) => {
    for (let step = 1, isHalted = true; isHalted; step++) {
      const rig = await filled({ fileDeleteDelayMs: 0 }, step);
      let left = step;
      isHalted = false;
      rig.disk.beforeChange = () => {
        if (--left !== 0) return;
        isHalted = true;
        rig.halt(how);
      };
      begin(rig);
      await rig.host.clock.advance(2500);
      rig.disk.beforeChange = undefined;
      if (!isHalted) rig.halt(how);
      await rig.start();
      expect(rig.log.damage, `step ${step}`).toBeUndefined();
      if (!isHalted) expect(rig.log.startOffset).toBeGreaterThan(0);
    }
  });
});
