import { once } from "node:events";
import { mkdirSync, readFileSync, rmdirSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { systemClock } from "@millrace/runtime";
import { until } from "@millrace/runtime/testing";
import { expect, onTestFinished, test } from "vitest";
import { ANY_VERSION, EmbeddedStore, startEmbeddedServer } from "../index.ts";
import { folderForTest, sessionForTest, storeAt } from "../testing/fixtures.ts";
import { Journal } from "./journal.ts";

const newFile = () => join(folderForTest(), "store");

async function withStore(file, use) {
  const store = new EmbeddedStore(systemClock, file);
  const session = await store.connect();
  try {
    return await use(session);
  } finally {
    await session.close();
    store.close();
  }
}

async function serverForTest(options) {
  const server = await startEmbeddedServer(options);
  onTestFinished(() => server.stop());
  return server;
}

test("a restart keeps persistent nodes, ends sessions and never reuses a czxid", async () => {
  const file = newFile();
  const server = await serverForTest({ file });
  const store = storeAt(server.connect);
  const before = await sessionForTest(store);
  await before.create("/a", "one");
  await before.create("/a/gone", "");
  await before.create("/a/kept", "");
  await before.multi([
    { type: "set", path: "/a", data: "two\nlines", version: 0 },
    { type: "remove", path: "/a/gone", version: 0 },
  ]);
  await before.create("/e", "", { ephemeral: true });
  const [persistent, ephemeral] = [await before.get("/a"), await before.exists("/e")];
  await server.stop();

  await serverForTest({ file, port: server.port });
  const after = await sessionForTest(store);
  await until(() => before.state === "expired");
  expect(await after.get("/a")).toEqual(persistent);
  expect(await after.children("/a")).toEqual(["kept"]);
  await after.create("/e", "", { ephemeral: true });
  expect((await after.exists("/e")).czxid).toBeGreaterThan(ephemeral.czxid);
});

test("a last change that is torn anywhere is dropped whole", async () => {
  const file = newFile();
  await withStore(file, async (session) => {
    await session.create("/a", "");
    await session.multi(["/b", "/c"].map((path) => ({ type: "create", path, data: "" })));
  });
  const whole = readFileSync(file);
  for (let length = whole.lastIndexOf("\n", -2) + 1; length < whole.length - 1; length++) {
    writeFileSync(file, whole.subarray(0, length));
    expect(await withStore(file, (session) => session.children("/"))).toEqual(["a"]);
  }
});

test.each([
  ["damaged at line 3", (text) => text.replace("first", "frist")],
  ["damaged at line 2", (text) => text.slice(0, 30)],
  ["format version 2", (text) => text.replace("store 1", "store 2")],
  ["not a Millrace store", () => ""],
])("refuses a file and leaves it alone: %s", async (message, spoil) => {
  const file = newFile();
  await withStore(file, (session) => Promise.all([session.create("/a", "first"), session.create("/b", "")]));
  const spoiled = spoil(readFileSync(file, "utf8"));
  writeFileSync(file, spoiled);
  expect(() => new Journal(file)).toThrow(message);
  expect(readFileSync(file, "utf8")).toBe(spoiled);
});

test("the file stays small, and a write that cannot be saved is undone", async () => {
  const file = newFile();
  const data = (digit) => `${digit}`.repeat(600_000);
  await withStore(file, async (session) => {
    for (const digit of [1, 2]) await session.set("/", data(digit), ANY_VERSION);
    mkdirSync(`${file}.tmp`);
    await expect(session.set("/", "unsaved", 2)).rejects.toThrow(`Cannot write ${file}`);
    rmdirSync(`${file}.tmp`);
    await session.set("/", data(3), 2);
  });
  expect(statSync(file).size).toBeLessThan(700_000);
  expect(await withStore(file, async (session) => (await session.get("/")).data === data(3))).toBe(true);
});

test.each([
  ["an oversized frame", Buffer.from("GET / HTTP/1.1\r\n\r\n")],
  ["a short handshake", Buffer.of(0, 0, 0, 2, 0, 0)],
])("%s closes only its own connection", async (_, bytes) => {
  const server = await serverForTest({ file: newFile() });
  const session = await sessionForTest(storeAt(server.connect));
  const socket = connect(server.port, "127.0.0.1", () => socket.write(bytes));
  await once(socket.resume(), "close");
  expect(await session.children("/")).toEqual([]);
});

test("refuses credentials, which it could not honour", async () => {
  const server = await serverForTest({ file: newFile() });
  const store = storeAt(server.connect, {
    "zookeeper.digest.username": "a",
    "zookeeper.digest.password": "b",
  });
  await expect(store.connect()).rejects.toMatchObject({ code: "no-auth" });
});
