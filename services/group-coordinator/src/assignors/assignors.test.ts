import { SeededRandom } from "@millrace/runtime/testing";
import { describe, expect, test } from "vitest";
import { STEPS_PER_SLICE } from "../runtime/slice-scheduler.ts";
import { ASSIGNORS, preferredAssignor } from "./assignors.ts";

const SEEDS = Array.from({ length: 300 }, (_, seed) => seed);

function run(name, members, onYield = () => {}) {
  const work = ASSIGNORS[name](members);
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return members.map((member, i) => ({ ...member, previous: step.value[i] }));
    onYield(step.value);
  }
}

const topicsOf = (...counts) => counts.map((partitionCount, i) => ({ id: `t${i}`, partitionCount }));
const member = (memberId, topics, instanceId = null) => ({
  memberId,
  instanceId,
  topics,
  previous: new Map(),
});
const held = ({ previous }) =>
  [...previous].flatMap(([id, partitions]) => partitions.map((p) => `${id}-${p}`));
const ownersOf = (members) => new Map(members.flatMap((each) => held(each).map((p) => [p, each.memberId])));

function moves(before, after) {
  const owners = ownersOf(after);
  return [...ownersOf(before)].filter(([partition, owner]) => owners.get(partition) !== owner).length;
}

function randomGroup(seed, isAlike) {
  const random = new SeededRandom(seed);
  const below = (n) => Math.floor(random.fraction() * n);
  const topics = topicsOf(...Array.from({ length: 1 + below(6) }, () => 1 + below(30)));
  const subscribe = () => (isAlike ? topics : topics.filter(() => below(2) === 0));
  const members = Array.from({ length: 1 + below(12) }, (_, i) => member(`m${i}`, subscribe()));
  return { below, topics, members, subscribe };
}

function expectWhole(members) {
  const wanted = members.flatMap(({ topics }) =>
    topics.flatMap(({ id, partitionCount }) =>
      Array.from({ length: partitionCount }, (_, p) => `${id}-${p}`),
    ),
  );
  expect(members.flatMap(held).sort()).toEqual([...new Set(wanted)].sort());
  const strays = members.filter(({ topics, previous }) =>
    [...previous.keys()].some((id) => !topics.some((topic) => topic.id === id)),
  );
  expect(strays).toEqual([]);
}

function expectBalanced(members) {
  const couldGive = (giver, receiver) =>
    held(giver).length >= held(receiver).length + 2 &&
    receiver.topics.some(({ id }) => giver.previous.has(id));
  expect(members.filter((giver) => members.some((receiver) => couldGive(giver, receiver)))).toEqual([]);
}

describe("uniform", () => {
  test.each([true, false])("stays whole and balanced through changes (members alike: %s)", (isAlike) => {
    for (const seed of SEEDS) {
      const { below, members: first, subscribe } = randomGroup(seed, isAlike);
      let members = first;
      for (let round = 0; round < 3; round++) {
        members = run("uniform", members);
        expectWhole(members);
        expectBalanced(members);
        expect(moves(members, run("uniform", members)), `seed ${seed}`).toBe(0);
        const staying = members.filter(() => below(5) > 0);
        members = staying.map((each) => (below(5) === 0 ? { ...each, topics: subscribe() } : each));
        members.push(member(`new${round}`, subscribe()));
      }
    }
  });

  test("a join moves only the newcomer's share, and a leave only the leaver's", () => {
    for (const seed of SEEDS) {
      const { topics, members } = randomGroup(seed, true);
      const before = run("uniform", members);
      const joined = run("uniform", [...before, member("new", topics)]);
      expect(moves(before, joined), `seed ${seed}`).toBe(Math.floor(ownersOf(before).size / joined.length));
      expect(moves(joined.slice(1), run("uniform", joined.slice(1))), `seed ${seed}`).toBe(0);
    }
  });

  test("new partitions take none from their owners", () => {
    for (const seed of SEEDS) {
      const { topics, members, below } = randomGroup(seed, true);
      const before = run("uniform", members);
      const grown = topics.map((topic) => ({ ...topic, partitionCount: topic.partitionCount + below(9) }));
      const after = run(
        "uniform",
        before.map((each) => ({ ...each, topics: grown })),
      );
      expect(moves(before, after), `seed ${seed}`).toBe(0);
    }
  });

  test("a partition that two members claim, or that is gone, ends with one owner or none", () => {
    const topics = topicsOf(2);
    const previous = new Map([
      ["t0", [0, 5]],
      ["deleted", [0]],
    ]);
    const members = ["a", "b"].map((id) => ({ ...member(id, topics), previous }));
    expect(run("uniform", members).map(held)).toEqual([["t0-0"], ["t0-1"]]);
  });
});

describe("range", () => {
  test("gives each subscriber one run of each topic, and the runs differ by at most one", () => {
    for (const seed of SEEDS) {
      const { topics, members } = randomGroup(seed, seed % 2 === 0);
      const assigned = run("range", members);
      expectWhole(assigned);
      for (const topic of topics) {
        const runs = assigned
          .filter((m) => m.topics.includes(topic))
          .map((m) => m.previous.get(topic.id) ?? []);
        const lengths = runs.map((each) => each.length);
        expect(Math.max(...lengths) - Math.min(...lengths)).toBeLessThanOrEqual(1);
        expect(runs.filter((each) => each.some((p, i) => p !== each[0] + i))).toEqual([]);
      }
    }
  });

  test("cuts equal topics alike, and orders static members by instance id", () => {
    const topics = topicsOf(4, 4);
    const members = [member("a", topics), member("b", topics, "second"), member("c", topics, "first")];
    expect(run("range", members).map(held)).toEqual([
      ["t0-3", "t1-3"],
      ["t0-2", "t1-2"],
      ["t0-0", "t0-1", "t1-0", "t1-1"],
    ]);
  });
});

test.each(["uniform", "range"])("%s pauses often while it assigns 1,000 members", (name) => {
  const topics = topicsOf(...Array(100).fill(100));
  const members = Array.from({ length: 1000 }, (_, i) => member(`m${i}`, topics.slice(i % 50)));
  const steps = [];
  expect(ownersOf(run(name, members, (count) => steps.push(count))).size).toBe(10_000);
  expect(steps.length).toBeGreaterThan(100);
  expect(Math.max(...steps)).toBeLessThan(STEPS_PER_SLICE);
});

test("the assignor that most members name wins, and the first that is enabled breaks a tie", () => {
  expect(preferredAssignor(["uniform", "range"], [null, null, "range"])).toBe("range");
  expect(preferredAssignor(["uniform", "range"], ["range", "uniform"])).toBe("uniform");
  expect(preferredAssignor(["range"], ["uniform"])).toBe("range");
});
