import { NO_CHANGES } from "@millrace/metadata";
import { ControllerService, serveDuplex } from "@millrace/rpc";
import { MemoryNetwork } from "@millrace/rpc/testing";
import { ManualClock, testHost } from "@millrace/runtime/testing";
import { encodeClusterId, encodeController, MemoryStore } from "@millrace/zookeeper";
import { expect, it } from "vitest";
import { joinCluster } from "./index.ts";

async function setUp() {
  const clock = new ManualClock();
  const network = new MemoryNetwork(clock);
  const store = new MemoryStore(clock);
  const session = await clock.run(store.connect());
  await clock.run(session.create("/cluster", ""));
  await clock.run(session.create("/cluster/id", encodeClusterId("ours")));
  await clock.run(session.create("/controller_epoch", "0"));
  const hellos = [];
  let highestEpoch = 0;

  /** Answers each hello with an empty snapshot. */
  async function serve(id, controllerEpoch, sequence = 0) {
    const delta = {
      ...NO_CHANGES,
      position: { controllerEpoch, sequence },
      isSnapshot: true,
      clusterId: "ours",
      controllerId: id,
    };
    const watch = serveDuplex(ControllerService.watch, (sender) => ({
      onEnd() {},
      onMessage: ({ hello }) => hello && hellos.push(hello) && sender.send({ delta }),
    }));
    const transport = network.attach(testHost({ clock }), `controller-${id}`);
    await transport.listen("", 1, [watch]);
    return transport;
  }

  async function elect(id, controllerEpoch) {
    const transport = await serve(id, controllerEpoch);
    highestEpoch = Math.max(highestEpoch, controllerEpoch);
    await clock.run(session.set("/controller_epoch", String(highestEpoch), -1));
    if (await clock.run(session.exists("/controller"))) await clock.run(session.remove("/controller", -1));
    await clock.run(
      session.create("/controller", encodeController({ id, rpcAddress: `controller-${id}:1` }, 0)),
    );
    return transport;
  }

  async function join(hostName, options = {}) {
    const host = testHost({ clock, seed: hostName.charCodeAt(0) });
    const transport = network.attach(host, hostName);
    await transport.listen("", 1, []);
    const client = store.client();
    const member = {
      role: "broker",
      id: 1,
      rpcAddress: `${hostName}:1`,
      rack: "",
      endpoints: [],
      defaults: {},
    };
    const die = () => {
      transport.kill();
      client.cutOff();
    };
    return { ...joinCluster({ host, store: client, transport, member, ...options }), client, die };
  }
  return { clock, network, session, hellos, serve, elect, join };
}

it("waits for a controller, is admitted, and leaves nothing behind", async () => {
  const { clock, session, elect, join } = await setUp();
  const { link, admitted, leave } = await join("a");
  await clock.advance(60_000);
  expect(link.isCurrent).toBe(false);
  await elect(1, 1);
  await clock.run(admitted);
  expect(link.epoch).toBe((await clock.run(session.exists("/brokers/ids/1"))).czxid);
  await clock.run(leave());
  await clock.advance(1);
  expect(await clock.run(session.children("/brokers/ids"))).toEqual([]);
  expect(clock.pendingTimers).toBe(0);
});

it("registers again under a new epoch after its session expires", async () => {
  const { clock, hellos, elect, join } = await setUp();
  await elect(1, 1);
  const { link, admitted, client } = await join("a");
  await clock.run(admitted);
  client.expire();
  await clock.advanceUntil(() => hellos.length === 2 && link.epoch === hellos[1].epoch);
  expect(hellos[1].epoch).toBeGreaterThan(hellos[0].epoch);
});

it("follows a new controller, and takes nothing from one with an older epoch", async () => {
  const { clock, elect, join } = await setUp();
  await elect(1, 1);
  const { link } = await join("a");
  await elect(2, 5);
  await clock.advanceUntil(() => link.image.controllerId === 2);
  await elect(3, 4);
  await clock.advance(10_000);
  expect(link).toMatchObject({ isCurrent: false, image: { controllerId: 2 } });
});

it.each([
  ["a later epoch", 2, 0],
  ["a controller that reuses the epoch", 1, 2 ** 40],
])(
  "takes nothing from %s at the controller's address while it cannot check the store",
  async (_, epoch, sequence) => {
    const { clock, hellos, serve, elect, join } = await setUp();
    const first = await elect(1, 1);
    const { link, admitted, client } = await join("a");
    await clock.run(admitted);
    client.cutOff();
    first.kill();
    await serve(1, epoch, sequence);
    await clock.advanceUntil(() => hellos.length > 2);
    expect(link.image.position).toEqual({ controllerEpoch: 1, sequence: 0 });
  },
);

it("refuses an id that a running process holds, and takes it over at once from a dead one", async () => {
  const { clock, elect, join } = await setUp();
  await elect(1, 1);
  const first = await join("a");
  await clock.run(first.admitted);
  await expect(clock.run((await join("b")).admitted)).rejects.toThrow("broker 1 is already running at a:1");
  first.die();
  await clock.run((await join("c")).admitted, 100);
});

it("waits for a silent holder's session, unless it has the holder's own data folder", async () => {
  const { clock, network, elect, join } = await setUp();
  await elect(1, 1);
  const first = await join("a", { identity: "folder" });
  await clock.run(first.admitted);
  first.die();
  for (const name of ["b", "c"]) network.cut(name, "a");
  const other = await join("b");
  await clock.advance(3000);
  expect(other.link.epoch).toBe(-1);
  await clock.run(other.leave());
  await clock.run((await join("c", { identity: "folder" })).admitted, 100);
});

it("does not register in a cluster that it refuses", async () => {
  const { clock, session, elect, join } = await setUp();
  await elect(1, 1);
  const { admitted } = await join("a", { acceptCluster: (id) => Promise.reject(new Error(`not ${id}`)) });
  await expect(clock.run(admitted)).rejects.toThrow("not ours");
  expect(await clock.run(session.exists("/brokers/ids/1"))).toBeUndefined();
});
