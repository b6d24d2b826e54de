import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { BrokerIds } from "../partitions/broker-ids.ts";
import { BrokerLoad, type UsableBroker } from "./load.ts";
import { type PartitionAssignment, type Plan, planDrain, planSpread } from "./reassignment-planner.ts";
import { ReplicaPlacer } from "./replica-placer.ts";

const makeBrokers = (count: number, rackCount = 0): UsableBroker[] =>
  Array.from({ length: count }, (_, at) => ({
    id: at + 1,
    rack: rackCount ? `r${at % rackCount}` : "",
    isLive: true,
  }));

function gaps(lists: readonly BrokerIds[], brokers: readonly UsableBroker[]) {
  const load = new BrokerLoad(lists);
  const gap = (counts: number[]) => Math.max(...counts) - Math.min(...counts);
  return {
    replicas: gap(brokers.map(({ id }) => load.replicas.of(id))),
    leaders: gap(brokers.map(({ id }) => load.leaders.of(id))),
  };
}

const racksOf = (replicas: BrokerIds, brokers: UsableBroker[]) =>
  new Set(replicas.map((id) => brokers[id - 1]?.rack)).size;
const shapes = fc.tuple(
  fc.integer({ min: 1, max: 9 }),
  fc.integer({ min: 1, max: 4 }),
  fc.integer({ min: 1, max: 60 }),
);
const RUNS = { seed: 1, numRuns: 300 };

describe("placing", () => {
  test("a topic's replicas and leaders differ by at most one between brokers", () => {
    const check = ([brokerCount, factor, count]: [number, number, number]) => {
      const brokers = makeBrokers(Math.max(brokerCount, factor));
      const placed = new ReplicaPlacer(brokers, []).place(count, factor);
      expect(placed.every((replicas) => new Set(replicas).size === factor)).toBe(true);
      expect(Math.max(...Object.values(gaps(placed, brokers)))).toBeLessThanOrEqual(1);
    };
    fc.assert(fc.property(shapes, check), RUNS);
  });

  test("topics of one partition even out over the cluster", () => {
    const check = ([brokerCount, factor, count]: [number, number, number]) => {
      const brokers = makeBrokers(Math.max(brokerCount, factor));
      const placed: BrokerIds[] = [];
      while (placed.length < count) placed.push(...new ReplicaPlacer(brokers, placed).place(1, factor));
      expect(gaps(placed, brokers).leaders).toBeLessThanOrEqual(1);
      expect(gaps(placed, brokers).replicas).toBeLessThanOrEqual(2);
    };
    fc.assert(fc.property(shapes, check), RUNS);
  });

  test("a partition covers as many racks as it can", () => {
    const check = ([brokerCount, factor, count]: [number, number, number]) => {
      const brokers = makeBrokers(brokerCount + 3, 3);
      for (const replicas of new ReplicaPlacer(brokers, []).place(count, factor))
        expect(racksOf(replicas, brokers)).toBe(Math.min(factor, 3));
    };
    fc.assert(fc.property(shapes, check), RUNS);
  });

  test("a broker that is down never leads, and gets replicas only when the factor needs it", () => {
    const brokers = makeBrokers(3).map((broker) => ({ ...broker, isLive: broker.id !== 2 }));
    expect(new ReplicaPlacer(brokers, []).place(6, 2).flat()).not.toContain(2);
    expect(new ReplicaPlacer(brokers, []).place(6, 3).map(([leader]) => leader)).not.toContain(2);
  });
});

describe("planning", () => {
  const layout = (brokers: UsableBroker[], topics = ["a", "b"]): PartitionAssignment[] =>
    topics.flatMap((topic) =>
      new ReplicaPlacer(brokers, [])
        .place(24, 3)
        .map((replicas, partition) => ({ topic, partition, replicas })),
    );

  function carryOut(placed: PartitionAssignment[], plan: Plan) {
    if ("problem" in plan) throw new Error(plan.problem);
    const after = placed.map(
      (each) =>
        plan.moves.find((move) => move.topic === each.topic && move.partition === each.partition) ?? each,
    );
    const copies = plan.moves.flatMap(({ replicas, current }) =>
      replicas.filter((id) => !current.includes(id)),
    );
    return { after, lists: after.map(({ replicas }) => replicas), copies };
  }

  test("a drain copies exactly the drained broker's replicas, and leaves the rest even", () => {
    const placed = layout(makeBrokers(6));
    const { lists, copies } = carryOut(placed, planDrain(placed, makeBrokers(6), [6]));
    expect(copies).toHaveLength(24);
    expect(lists.flat()).not.toContain(6);
    expect(gaps(lists, makeBrokers(5)).replicas).toBeLessThanOrEqual(1);
  });

  test("a drain that leaves too few brokers names a partition", () => {
    expect(planDrain(layout(makeBrokers(3)), makeBrokers(3), [3])).toEqual({
      problem: expect.stringContaining("a-0"),
    });
  });

  test("a new broker gets its share of each topic and of the leaders, and nothing else moves", () => {
    const placed = layout(makeBrokers(3));
    const { after, lists, copies } = carryOut(placed, planSpread(placed, makeBrokers(4)));
    expect(copies).toEqual(Array(36).fill(4));
    expect(gaps(lists, makeBrokers(4)).leaders).toBeLessThanOrEqual(2);
    expect(after.filter(({ topic, replicas }) => topic === "a" && replicas.includes(4))).toHaveLength(18);
    expect(planSpread(after, makeBrokers(4))).toEqual({ moves: [] });
  });

  test("no plan narrows a partition's spread over racks", () => {
    const brokers = makeBrokers(7, 3);
    const placed = layout(makeBrokers(6, 3));
    for (const plan of [planSpread(placed, brokers), planDrain(placed, brokers, [2])]) {
      const { lists, copies } = carryOut(placed, plan);
      expect(copies.length).toBeGreaterThan(0);
      expect(lists.every((replicas) => racksOf(replicas, brokers) === 3)).toBe(true);
    }
  });
});
