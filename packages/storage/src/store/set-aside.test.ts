import { expect, test } from "vitest";
import { fill, LogFixture, ORDERS } from "../testing/log-fixture.ts";

const idOf = (topic, letter) => ({ topicId: `${letter.repeat(21)}A`, topic, partition: 0 });
const isAssigned = ({ topic }) => topic !== "moved";

test("every kind that is set aside is found with its size and can be removed, and nothing else", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 5);
  const batches = fixture.disk.contents("/a/orders-0/00000000000000000000.log");
  for (const id of [idOf("again", "B"), idOf("unnamed", "C"), idOf("moved", "D")])
    fixture.store.open(id, fixture.config).appendAsFollower(batches);
  fixture.store.open(idOf("again", "E"), fixture.config);
  await fixture.run(fixture.log.truncateTo(3, { keepAside: true }));
  await fixture.stop("close");
  fixture.disk.truncateFile("/a/unnamed-0/partition.metadata", 0);
  const theirs = ["/a/backup-1/notes", "/a/orders-0/notes.cut"];
  fixture.disk.mount().makeFolder("/a/backup-1");
  for (const path of theirs) fixture.disk.mount().open(path, "write").close();
  await fixture.start();

  const found = await fixture.run(fixture.store.findSetAside(isAssigned));
  const bytesUnder = (path) =>
    fixture.disk
      .paths()
      .filter((each) => each.startsWith(path))
      .reduce((sum, each) => sum + fixture.disk.contents(each).length, 0);
  expect(found.map(({ kind, topic }) => `${kind} ${topic}`)).toEqual([
    "stray again",
    "unassigned moved",
    "cut orders",
    "nameless unnamed",
  ]);
  expect(found.map(({ sizeBytes }) => sizeBytes)).toEqual(found.map(({ path }) => bytesUnder(path)));

  await fixture.run(fixture.store.removeSetAside(found[1], () => true));
  expect(bytesUnder("/a/moved-0")).toBeGreaterThan(500);
  for (const item of [...found, ...found]) await fixture.run(fixture.store.removeSetAside(item, isAssigned));
  expect([found.map(({ path }) => bytesUnder(path)), fixture.store.listSetAside()]).toEqual([
    [0, 0, 0, 0],
    [],
  ]);
  await fixture.restart("close");
  expect(await fixture.run(fixture.store.findSetAside(isAssigned))).toEqual([]);
  expect(fixture.disk.paths()).toEqual(expect.arrayContaining(theirs));
  expect(fixture.store.get(ORDERS.topicId, 0).endOffset).toBe(3);
});

test("two cuts in the same millisecond keep both tails", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 5);
  fixture.host.clock.nowMs = () => 1000;
  for (const offset of [4, 2]) await fixture.run(fixture.log.truncateTo(offset, { keepAside: true }));
  const found = await fixture.run(fixture.store.findSetAside(isAssigned));
  expect(found.map(({ sizeBytes }) => sizeBytes).sort()).toEqual([100, 200]);
});
