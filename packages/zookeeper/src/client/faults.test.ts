import { rmSync } from "node:fs";
import { join } from "node:path";
import { parseSettings } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ANY_VERSION, ensurePath, openStore } from "../index.ts";
import { type Ensemble, requireZooKeeper, startZooKeeper, type ZooKeeperServer } from "../server/index.ts";
import { proxyForTest, sessionForTest, storeAt, temporaryFolder } from "../testing/fixtures.ts";

const folder = temporaryFolder();
const timeoutOf = (ms) => ({ "zookeeper.session.timeout.ms": `${ms}` });
const as = (password) => ({
  "zookeeper.set.acl": "true",
  "zookeeper.digest.username": "millrace",
  "zookeeper.digest.password": password,
});
let zookeeper: Ensemble;
let server: ZooKeeperServer;

beforeAll(async () => {
  zookeeper = await startZooKeeper(await requireZooKeeper(), { dataDir: folder.path });
  [server] = zookeeper.servers;
}, 600_000);

afterAll(async () => {
  await zookeeper?.stop();
  folder.remove();
});

describe("a faulty network", () => {
  test("silence ends the session, fails its calls and shows in the metrics", async () => {
    const { proxy, address } = await proxyForTest(server.port);
    const host = testHost();
    const settings = parseSettings({
      "zookeeper.connect": address,
      "zookeeper.connection.timeout.ms": "30000",
      ...timeoutOf(2000),
    });
    const session = await sessionForTest(openStore(host, settings));
    const metric = (name) => host.metrics.samples(`millrace_zookeeper_${name}`)[0].value;
    expect(metric("connected")).toBe(1);
    proxy.mode = "silent";
    await expect(session.get("/")).rejects.toMatchObject({ code: "connection-loss" });
    await until(() => session.state === "expired");
    expect(["connected", "disconnects_total", "session_expirations_total"].map(metric)).toEqual([0, 1, 1]);
  });

  test("a handshake that gets no answer is tried again", async () => {
    const { proxy, address } = await proxyForTest(server.port);
    proxy.mode = "silent";
    const connecting = sessionForTest(storeAt(address, timeoutOf(1500)));
    await until(() => proxy.connections > 1);
    proxy.mode = "open";
    expect((await connecting).state).toBe("connected");
  });

  test.each([
    ["half a frame", (bytes) => bytes.subarray(0, 30)],
    [
      "a frame with its body missing",
      (bytes) => Buffer.concat([Buffer.of(0, 0, 0, 16), bytes.subarray(4, 20)]),
    ],
    ["another protocol", () => Buffer.from("HTTP/1.1 400 Bad Request\r\n\r\n")],
    [
      "an unknown error code",
      (bytes) =>
        Buffer.concat([Buffer.of(0, 0, 0, 16), bytes.subarray(4, 16), Buffer.of(255, 255, 255, 138)]),
    ],
  ])("%s fails one call, and leaves nothing behind for the next connection", async (name, mangle) => {
    const { proxy, address } = await proxyForTest(server.port);
    const session = await sessionForTest(storeAt(address));
    await session.create(`/${name}`, "whole");
    proxy.lastReply = mangle;
    await expect(session.get(`/${name}`)).rejects.toMatchObject({ code: "connection-loss" });
    await until(() => proxy.connections > 1);
    expect((await session.get(`/${name}`)).data).toBe("whole");
  });

  test("no answer at all gives one clear line", async () => {
    const { proxy, address } = await proxyForTest(server.port);
    proxy.mode = "refuse";
    await expect(storeAt(address, { "zookeeper.connection.timeout.ms": "100" }).connect()).rejects.toThrow(
      `zookeeper.connect: no ZooKeeper answered at ${address} within 100 ms. Start one there, or correct the address.`,
    );
  });

  test("an abort ends the wait for a connection", async () => {
    const { proxy, address } = await proxyForTest(server.port);
    proxy.mode = "silent";
    const stop = new AbortController();
    const connecting = storeAt(address, { "zookeeper.connection.timeout.ms": "600000" }).connect(stop.signal);
    await until(() => proxy.connections > 0);
    stop.abort();
    await expect(connecting).rejects.toMatchObject({ code: "unreachable" });
  });
});

describe("zookeeper.set.acl", () => {
  test.each(["before", "after"])(
    "only the owner writes, or reads secrets, in znodes made %s it was set",
    async (when) => {
      const connect = `${zookeeper.connect}/secured-${when}`;
      const maker = await sessionForTest(storeAt(connect, when === "after" ? as("right") : {}));
      await ensurePath(maker, "/config/users/alice");
      await ensurePath(maker, "/brokers/topics");
      const owner = await sessionForTest(storeAt(connect, as("right")));
      const stranger = await sessionForTest(storeAt(connect));

      await owner.set("/config/users/alice", "salted", 0);
      expect(await stranger.children("/brokers")).toEqual(["topics"]);
      const attempts = await Promise.allSettled([
        stranger.get("/config/users/alice"),
        stranger.children("/config/users"),
        stranger.set("/brokers/topics", "", ANY_VERSION),
        stranger.remove("/brokers/topics", ANY_VERSION),
        stranger.create("/controller", ""),
        storeAt(connect, as("wrong")).connect(),
      ]);
      expect(attempts.map(({ reason }) => reason?.code)).toEqual(new Array(6).fill("no-auth"));
    },
  );

  test("a write that waited for a reconnection is authenticated", async () => {
    const { proxy, address } = await proxyForTest(server.port);
    const owner = await sessionForTest(storeAt(`${address}/secured-again`, as("right")));
    proxy.mode = "refuse";
    proxy.dropConnections();
    await until(() => owner.state === "disconnected");
    const waiting = owner.create("/a", "mine");
    proxy.mode = "open";
    await waiting;
    expect((await owner.get("/a")).data).toBe("mine");
  });

  test("needs a user and a password", () => {
    expect(() => storeAt(zookeeper.connect, { "zookeeper.set.acl": "true" })).toThrow("znodes need an owner");
    expect(() => storeAt(zookeeper.connect, { "zookeeper.digest.username": "a" })).toThrow("go together");
  });
});

describe("a server that restarts", () => {
  test("keeps a session whose timeout is longer than the restart", async () => {
    const session = await sessionForTest(storeAt(`${zookeeper.connect}/restart`, timeoutOf(60_000)));
    await session.create("/e", "", { ephemeral: true });
    await server.kill();
    await server.start();
    expect((await session.exists("/e")).ephemeralOwner).toBe(session.id);
  });

  test("and comes back empty is survived by a new session", async () => {
    const store = storeAt(`${zookeeper.connect}/empty`, timeoutOf(2000));
    const session = await sessionForTest(store);
    await session.create("/a", "");
    await server.kill();
    rmSync(join(server.folder, "data", "version-2"), { recursive: true });
    await server.start();
    await until(() => session.state === "expired");
    expect(await (await sessionForTest(store)).children("/")).toEqual([]);
  });
});

// Last, because it closes the server's root.
test("zookeeper.set.acl with no chroot leaves another application's znodes open", async () => {
  const stranger = await sessionForTest(storeAt(zookeeper.connect));
  await ensurePath(stranger, "/brokers/ids");
  await ensurePath(stranger, "/theirs");
  await sessionForTest(storeAt(zookeeper.connect, as("right")));
  expect(await stranger.set("/theirs", "", 0)).toBe(1);
  for (const path of ["/brokers/ids/9", "/controller"]) {
    await expect(stranger.create(path, "")).rejects.toMatchObject({ code: "no-auth" });
  }
});
