import { join } from "node:path";
import { systemClock } from "@millrace/runtime";
import { until } from "@millrace/runtime/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  ANY_VERSION,
  decodeRegistration,
  type EmbeddedServer,
  ensurePath,
  MAX_REQUEST_BYTES,
  MemoryStore,
  opBytes,
  register,
  retrying,
  startEmbeddedServer,
} from "./index.ts";
import { type Ensemble, requireZooKeeper, startZooKeeper } from "./server/index.ts";
import { proxyForTest, sessionForTest, storeAt, temporaryFolder } from "./testing/fixtures.ts";

const folder = temporaryFolder();
let real: Ensemble;
let embedded: EmbeddedServer;
let chroots = 0;

beforeAll(async () => {
  real = await startZooKeeper(await requireZooKeeper(), { dataDir: folder.path });
  embedded = await startEmbeddedServer({ file: join(folder.path, "store") });
}, 600_000);

afterAll(async () => {
  await real?.stop();
  await embedded?.stop();
  folder.remove();
});

/** Two sessions of an empty store. The faults strike the first. */
async function overTcp(port, timeoutMs) {
  const chroot = `/suite/${chroots++}`;
  const settings = { "zookeeper.session.timeout.ms": `${timeoutMs}` };
  const { proxy, address } = await proxyForTest(port);
  return {
    session: await sessionForTest(storeAt(address + chroot, settings)),
    other: await sessionForTest(storeAt(`127.0.0.1:${port}${chroot}`, settings)),
    cutOff() {
      proxy.mode = "refuse";
      proxy.dropConnections();
    },
    heal() {
      proxy.mode = "open";
    },
    loseNextReply() {
      proxy.lastReply = () => Buffer.alloc(0);
    },
  };
}

async function inProcess(sessionTimeoutMs) {
  const store = new MemoryStore(systemClock);
  const client = store.client({ sessionTimeoutMs });
  return {
    session: await sessionForTest(client),
    other: await sessionForTest(store.client({ sessionTimeoutMs })),
    cutOff: () => client.cutOff(),
    heal: () => client.heal(),
    loseNextReply: () => client.loseNextReply(),
  };
}

const broker = {
  role: "broker",
  id: 1,
  rpcAddress: "127.0.0.1:7000",
  rack: "a",
  endpoints: [
    { listener: "PLAINTEXT", securityProtocol: "PLAINTEXT", host: "one", port: 9092 },
    { listener: "OUT_SIDE", securityProtocol: "SSL", host: "::1", port: 9093 },
  ],
  defaults: { "num.partitions": "3" },
};

describe.each([
  ["ZooKeeper", (timeoutMs = 30_000) => overTcp(real.servers[0].port, timeoutMs)],
  ["the embedded server", (timeoutMs = 30_000) => overTcp(embedded.port, timeoutMs)],
  ["the in-process store", (timeoutMs = 30_000) => inProcess(timeoutMs)],
])("%s", (_, open) => {
  test("creates, reads, changes and removes nodes", async () => {
    const { session } = await open();
    await session.create("/b", "żółw 🐢");
    await session.create("/a", "");
    const created = await session.get("/b");
    expect(created).toMatchObject({ data: "żółw 🐢", stat: { version: 0, ephemeralOwner: undefined } });
    expect((await session.exists("/a")).czxid).toBeGreaterThan(created.stat.czxid);
    expect(await session.set("/b", "two", 0)).toBe(1);
    expect(await session.set("/b", "three", ANY_VERSION)).toBe(2);
    expect(await session.get("/b")).toEqual({ data: "three", stat: { ...created.stat, version: 2 } });
    expect(await session.children("/")).toEqual(["a", "b"]);
    await session.remove("/b", 2);
    await session.multi([]);
    expect(await Promise.all([session.get("/b"), session.exists("/b"), session.children("/b")])).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  test.each([
    ["bad-version", { type: "check", path: "/a", version: 0 }],
    ["bad-version", { type: "set", path: "/a", data: "stale", version: 0 }],
    ["bad-version", { type: "remove", path: "/a", version: 0 }],
    ["not-empty", { type: "remove", path: "/a", version: 1 }],
    ["node-exists", { type: "create", path: "/a", data: "" }],
    ["no-node", { type: "create", path: "/x/y", data: "" }],
    ["no-node", { type: "check", path: "/x", version: ANY_VERSION }],
    ["ephemeral-parent", { type: "create", path: "/a/e/x", data: "" }],
    ["bad-request", { type: "create", path: "/a/../b", data: "" }],
  ])("a multi refused with %s names the op and changes nothing: %j", async (code, op) => {
    const { session } = await open();
    await session.create("/a", "");
    await session.set("/a", "kept", 0);
    await session.create("/a/e", "", { ephemeral: true });
    const ops = [
      { type: "create", path: "/first", data: "" },
      op,
      { type: "create", path: "/last", data: "" },
    ];
    await expect(session.multi(ops)).rejects.toMatchObject({
      code,
      opIndex: 1,
      path: op.path,
      isDefinite: true,
    });
    expect(await session.children("/")).toEqual(["a"]);
    expect((await session.get("/a")).data).toBe("kept");
  });

  test("a watch fires once, and only exists watches a missing node", async () => {
    const { session, other } = await open();
    const events = [];
    const watcher = ({ type, path }) => events.push(`${type} ${path}`);
    await session.exists("/a", watcher);
    await session.exists("/a", watcher);
    await session.get("/b", watcher);
    await session.children("/", watcher);
    await other.create("/a", "");
    await other.create("/b", "");
    await other.set("/a", "", 0);
    await session.get("/a", watcher);
    await session.children("/b", watcher);
    await other.set("/a", "", 1);
    await other.remove("/b", 0);
    await session.exists("/");
    expect(events).toEqual(["created /a", "children /", "changed /a", "deleted /b"]);
  });

  test("closing removes ephemeral nodes and ends the session", async () => {
    const { session, other } = await open();
    await session.create("/e", "", { ephemeral: true });
    expect((await other.exists("/e")).ephemeralOwner).toBe(session.id);
    await session.close();
    await until(async () => (await other.exists("/e")) === undefined);
    expect(session.state).toBe("closed");
    await expect(session.get("/")).rejects.toMatchObject({ code: "session-expired" });
  });

  test("a short break keeps the session, its watches and the calls made meanwhile", async () => {
    const { session, other, cutOff, heal } = await open();
    const events = [];
    await session.create("/e", "", { ephemeral: true });
    await session.create("/a", "");
    await session.create("/quiet", "");
    for (const path of ["/a", "/new", "/quiet"])
      await session.exists(path, ({ type }) => events.push(`${type} ${path}`));
    cutOff();
    await until(() => session.state === "disconnected");
    await other.set("/a", "", 0);
    await other.create("/new", "");
    const waiting = session.exists("/e");
    heal();
    expect((await waiting).ephemeralOwner).toBe(session.id);
    expect(events).toEqual(["changed /a", "created /new"]);
    await session.remove("/quiet", 0);
    await until(() => events.includes("deleted /quiet"));
  });

  test("a client cut off for its timeout expires and fails its waiting calls, while an idle one lives", async () => {
    const { session, other, cutOff } = await open(2000);
    await other.create("/idle", "", { ephemeral: true });
    await session.create("/e", "", { ephemeral: true });
    cutOff();
    await until(() => session.state !== "connected");
    await expect(session.get("/e")).rejects.toMatchObject({ code: "session-expired", isDefinite: false });
    expect(session.state).toBe("expired");
    await until(async () => (await retrying(() => other.exists("/e"))) === undefined);
    expect(await retrying(() => other.children("/"))).toEqual(["idle"]);
  });

  test("a write whose reply is lost has an unknown outcome, which a read reveals", async () => {
    const { session, loseNextReply } = await open();
    loseNextReply();
    await expect(session.create("/a", "there")).rejects.toMatchObject({
      code: "connection-loss",
      isDefinite: false,
    });
    expect((await session.get("/a")).data).toBe("there");
  });

  test("a lost connection fails every call made before it, however many wait", async () => {
    const { session, loseNextReply } = await open();
    loseNextReply();
    const first = session.create("/first", "");
    const reads = Array.from({ length: 1500 }, () => session.exists("/"));
    const outcomes = await Promise.allSettled([first, ...reads, session.create("/last", "")]);
    expect(new Set(outcomes.map(({ reason }) => reason?.code))).toEqual(new Set(["connection-loss"]));
    expect(await session.exists("/last")).toBeUndefined();
  });

  test("takes the largest request, and refuses one byte more without sending it", async () => {
    const { session } = await open();
    const data = "x".repeat(MAX_REQUEST_BYTES - opBytes({ type: "create", path: "/a", data: "" }));
    await expect(session.create("/a", `${data}x`)).rejects.toMatchObject({ code: "too-large" });
    await session.create("/a", data);
    expect((await session.get("/a")).data.length).toBe(data.length);
  });

  test("lists and reads 10,000 nodes with the longest topic names at once", async () => {
    const { session } = await open();
    const names = Array.from({ length: 10_000 }, (_, index) => `${index}`.padStart(249, "0"));
    for (let from = 0; from < names.length; from += 1000) {
      await session.multi(
        names.slice(from, from + 1000).map((name) => ({ type: "create", path: `/${name}`, data: name })),
      );
    }
    expect(await session.children("/")).toEqual(names);
    const nodes = await Promise.all(names.map((name) => session.get(`/${name}`)));
    expect(nodes.map((node) => node.data)).toEqual(names);
  });

  test("a registration reads back as the member, and survives a lost reply", async () => {
    const { session, loseNextReply } = await open();
    await ensurePath(session, "/brokers/ids");
    const multi = session.multi.bind(session);
    session.multi = (ops) => {
      loseNextReply();
      return multi(ops);
    };
    const { epoch } = await register(session, broker, { identity: "disk" });
    const node = await session.get("/brokers/ids/1");
    expect(decodeRegistration(broker, node)).toEqual({ member: { ...broker, epoch }, identity: "disk" });
    expect(JSON.parse(node.data)).toMatchObject({
      version: 5,
      host: "one",
      port: 9092,
      endpoints: ["PLAINTEXT://one:9092", "OUT_SIDE://[::1]:9093"],
    });
  });

  test("a held id is taken over only with the same identity, or by naming the holder's epoch", async () => {
    const { session, other } = await open();
    const first = await register(session, broker, { identity: "disk" });
    const held = { kind: "held", holder: { ...broker, epoch: first.epoch } };
    expect(await register(other, broker, { identity: "another", replaceEpoch: first.epoch + 1 })).toEqual(
      held,
    );
    const second = await register(other, broker, { identity: "disk" });
    expect(second.epoch).toBeGreaterThan(first.epoch);
    const third = await register(session, broker, { replaceEpoch: second.epoch });
    expect(third.epoch).toBeGreaterThan(second.epoch);
    expect((await register(other, broker)).kind).toBe("held");
    await other.close();
    expect((await session.exists("/brokers/ids/1")).czxid).toBe(third.epoch);
  });
});
