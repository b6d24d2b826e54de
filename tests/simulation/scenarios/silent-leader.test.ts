import { ErrorCode } from "@millrace/protocol";
import { describe, expect, it } from "vitest";
import { inScenario } from "./scenario.ts";

const ZOOKEEPER_SESSION_MS = 6000;

/** Cuts a machine off from these others, both ways. Returns the way to heal it. */
function cutOff({ world }, { name }, others) {
  const links = others.flatMap((other) => [
    [name, other.name],
    [other.name, name],
  ]);
  for (const [from, to] of links) world.network.cut(from, to);
  return () => {
    for (const [from, to] of links) world.network.heal(from, to);
  };
}

function isolate(scenario, machine) {
  const others = scenario.cluster.machines.filter((other) => other !== machine);
  const heals = [cutOff(scenario, machine, others), machine.cutFromStore()];
  return () => {
    for (const heal of heals) heal();
  };
}

/** The time until another broker leads. */
async function failoverMs(scenario) {
  const startMs = scenario.world.clock.monotonicMs();
  await scenario.until(() => scenario.state.leader === 2);
  return scenario.world.clock.monotonicMs() - startMs;
}

async function expectNoChange(scenario, disturb) {
  await scenario.world.sleep(1000);
  const before = scenario.state;
  await disturb();
  await scenario.world.sleep(10_000);
  expect(scenario.state).toEqual(before);
  expect(await scenario.send("after")).toBe(ErrorCode.NONE);
}

describe.each([
  ["frozen", (_scenario, broker) => broker.pause()],
  ["cut off", isolate],
])("a leader that is %s", (_name, strike) => {
  it.each([
    ["before its ZooKeeper session ends", 0],
    ["after its ZooKeeper session has ended", 2 * ZOOKEEPER_SESSION_MS],
  ])("is replaced within two seconds, and rejoins %s", (_when, awayMs) =>
    inScenario({}, async (scenario) => {
      const { cluster, world } = scenario;
      await scenario.write("a");
      await world.sleep(1000);
      const heal = strike(scenario, cluster.broker(1));
      expect(await failoverMs(scenario)).toBeLessThan(2000);
      await scenario.write("b");
      await world.sleep(awayMs);
      heal();
      await cluster.converge(5000);
      expect(await scenario.read()).toEqual(["a", "b"]);
      expect(await scenario.distinctCopies()).toBe(1);
    })(),
  );
});

it(
  "a broker that has been fenced once is watched again when it is back",
  inScenario({ replicas: [1, 2], configs: { "min.insync.replicas": "1" } }, async (scenario) => {
    for (const round of [1, 2]) {
      await scenario.world.sleep(1000);
      const wake = scenario.cluster.broker(2).pause();
      await scenario.until(() => scenario.state.isr.length === 1, 2000);
      await scenario.write(`round ${round}`);
      wake();
      await scenario.cluster.converge();
    }
    expect(await scenario.read()).toEqual(["round 1", "round 2"]);
  }),
);

it(
  "a leader whose event loop is busy for four seconds keeps leading",
  inScenario({}, (scenario) =>
    expectNoChange(scenario, () =>
      scenario.world.sleep(4000).then(scenario.cluster.broker(1).blockEventLoop()),
    ),
  ),
);

it(
  "a leader whose event loop never returns is replaced when its ZooKeeper session ends",
  inScenario({}, async (scenario) => {
    scenario.cluster.broker(1).blockEventLoop();
    expect(await failoverMs(scenario)).toBeLessThan(ZOOKEEPER_SESSION_MS + 500);
  }),
);

it(
  "a leader that freezes for a second keeps leading",
  inScenario({}, (scenario) =>
    expectNoChange(scenario, () => scenario.world.sleep(1000).then(scenario.cluster.broker(1).pause())),
  ),
);

it(
  "a controller that pauses fences nobody",
  inScenario({}, (scenario) =>
    expectNoChange(scenario, () => scenario.world.sleep(4000).then(scenario.cluster.controllers[0].pause())),
  ),
);

it(
  "a controller does not count its own pause against a broker that paused with it",
  inScenario({}, (scenario) =>
    expectNoChange(scenario, async () => {
      const { cluster, world } = scenario;
      const [wakeController, wakeBroker] = [cluster.controllers[0].pause(), cluster.broker(1).pause()];
      await world.sleep(3000).then(wakeController);
      await world.sleep(1000).then(wakeBroker);
    }),
  ),
);

it(
  "a controller that is cut off from the brokers fences none, even if they come back one by one",
  inScenario({}, (scenario) =>
    expectNoChange(scenario, async () => {
      const { cluster, world } = scenario;
      const heals = cluster.brokers.map((broker) => cutOff(scenario, cluster.controllers[0], [broker]));
      for (const heal of heals.reverse()) await world.sleep(2000).then(heal);
    }),
  ),
);

it(
  "Kafka's heartbeat interval, given alone, lengthens the session with it",
  inScenario({ settings: { "broker.heartbeat.interval.ms": 2000 } }, (scenario) =>
    expectNoChange(scenario, () => scenario.world.sleep(3000).then(scenario.cluster.broker(1).pause())),
  ),
);

it(
  "a broker that sends no heartbeats, as one of release 0.1.0, keeps the ZooKeeper session timeout",
  inScenario({}, async (scenario) => {
    const { cluster, world } = scenario;
    const attach = world.network.attach.bind(world.network);
    world.network.attach = (...args) => ({ ...attach(...args), startHeartbeat: () => ({ cancel() {} }) });
    for (const broker of cluster.brokers.slice(0, 2)) {
      await broker.stop();
      broker.start();
      await cluster.converge();
    }
    await expectNoChange(scenario, () => world.sleep(4000).then(cluster.broker(1).pause()));
    cluster.broker(1).pause();
    await scenario.until(() => !scenario.state.isr.includes(1), ZOOKEEPER_SESSION_MS + 500);
  }),
);
