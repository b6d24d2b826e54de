import { expect, test } from "vitest";
import { fill, ORDERS, Rig } from "../testing/rig.ts";

const idOf = (topic, letter) => ({ topicId: `${letter.repeat(21)}A`, topic, partition: 0 });
const isAssigned = ({ topic }) => topic !== "moved";

test("every kind that is set aside is found with its size and can be removed, and nothing else", async () => {
  const rig = await new Rig().start();
  fill(rig, 5);
  const batches = rig.disk.contents("/a/orders-0/00000000000000000000.log");
  for (const id of [idOf("again", "B"), idOf("unnamed", "C"), idOf("moved", "D")])
    rig.store.open(id, rig.config).appendAsFollower(batches);
  rig.store.open(idOf("again", "E"), rig.config);
  await rig.run(rig.log.truncateTo(3, { keepAside: true }));
  await rig.stop("close");
  rig.disk.truncateFile("/a/unnamed-0/partition.metadata", 0);
  const theirs = ["/a/backup-1/notes", "/a/orders-0/notes.cut"];
  rig.disk.mount().makeFolder("/a/backup-1");
  for (const path of theirs) rig.disk.mount().open(path, "write").close();
  await rig.start();

  const found = await rig.run(rig.store.findSetAside(isAssigned));
  const bytesUnder = (path) =>
    rig.disk
      .paths()
      .filter((each) => each.startsWith(path))
      .reduce((sum, each) => sum + rig.disk.contents(each).length, 0);
  expect(found.map(({ kind, topic }) => `${kind} ${topic}`)).toEqual([
    "stray again",
    "unassigned moved",
    "cut orders",
    "nameless unnamed",
  ]);
  expect(found.map(({ sizeBytes }) => sizeBytes)).toEqual(found.map(({ path }) => bytesUnder(path)));

  await rig.run(rig.store.removeSetAside(found[1], () => true));
  expect(bytesUnder("/a/moved-0")).toBeGreaterThan(500);
  for (const item of [...found, ...found]) await rig.run(rig.store.removeSetAside(item, isAssigned));
  expect([found.map(({ path }) => bytesUnder(path)), rig.store.listSetAside()]).toEqual([[0, 0, 0, 0], []]);
  await rig.restart("close");
  expect(await rig.run(rig.store.findSetAside(isAssigned))).toEqual([]);
  expect(rig.disk.paths()).toEqual(expect.arrayContaining(theirs));
  expect(rig.store.get(ORDERS.topicId, 0).endOffset).toBe(3);
});

test("two cuts in the same millisecond keep both tails", async () => {
  const rig = await new Rig().start();
  fill(rig, 5);
  rig.host.clock.nowMs = () => 1000;
  for (const offset of [4, 2]) await rig.run(rig.log.truncateTo(offset, { keepAside: true }));
  const found = await rig.run(rig.store.findSetAside(isAssigned));
  expect(found.map(({ sizeBytes }) => sizeBytes).sort()).toEqual([100, 200]);
});
