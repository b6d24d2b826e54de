import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseSettings, systemClock } from "@millrace/runtime";
import { createSystemDisk } from "@millrace/storage";
import { ensurePath, MemoryStore } from "@millrace/zookeeper";
import { afterAll, expect, test } from "vitest";
import { withBrokerId } from "./broker-id.ts";

const root = mkdtempSync(join(tmpdir(), "millrace-broker-id-"));
afterAll(() => rmSync(root, { recursive: true }));

function folder(meta?) {
  const path = mkdtempSync(join(root, "logs-"));
  if (meta !== undefined) writeFileSync(join(path, "meta.properties"), meta);
  return path;
}

async function idOf(given, store = new MemoryStore(systemClock)) {
  const settings = parseSettings({ "log.dirs": folder(), ...given });
  const resolved = await withBrokerId({ settings, store, disk: createSystemDisk() });
  expect(parseSettings(Object.fromEntries(resolved.given))["broker.id"]).toBe(resolved["broker.id"]);
  return resolved["broker.id"];
}

test("brokers that start together get ids of their own, above reserved.broker.max.id", async () => {
  const store = new MemoryStore(systemClock);
  const ids = await Promise.all([1, 2, 3].map(() => idOf({ "broker.id": -1 }, store)));
  expect(ids.sort()).toEqual([1001, 1002, 1003]);
  expect(await idOf({ "broker.id": -1, "reserved.broker.max.id": 5000 }, store)).toBe(5004);
});

test("an id that is registered, was admitted or holds replicas is not generated", async () => {
  const store = new MemoryStore(systemClock);
  const session = await store.connect();
  for (const path of ["/brokers/ids/1001", "/millrace_controller/admitted/brokers/1002", "/brokers/topics"])
    await ensurePath(session, path);
  const topic = { version: 3, topic_id: "A".repeat(22), partitions: { 0: [1003] } };
  await session.create("/brokers/topics/t", JSON.stringify(topic));
  await session.close();
  expect(await idOf({ "broker.id": -1 }, store)).toBe(1004);
});

test.each([-1, undefined])("with broker.id=%s, the id is that of the folders", async (id) => {
  const folders = [join(root, "missing"), folder(), folder("#Kafka\nversion=0\nbroker.id=1007\n")];
  expect(await idOf({ "broker.id": id, "log.dirs": folders.join() })).toBe(1007);
});

test("an id that is given stays, and with none and no data it is 1 or that of node.name", async () => {
  expect(await idOf({ "broker.id": 2, "log.dirs": folder("broker.id=7") })).toBe(2);
  expect(await idOf({})).toBe(1);
  expect(await idOf({ "node.name": "a" })).toBe(parseSettings({ "node.name": "a" })["broker.id"]);
});

test("no id is made up for folders that disagree, are damaged or cannot be read", async () => {
  const generated = (...folders) => idOf({ "broker.id": -1, "log.dirs": folders.join() });
  await expect(generated(folder("broker.id=1"), folder("broker.id=2"))).rejects.toThrow(/brokers 1 and 2/);
  await expect(generated(folder(""))).rejects.toThrow(/names no broker/);
  const unreadable = join(folder("broker.id=1"), "meta.properties");
  await expect(generated(unreadable)).rejects.toThrow(/cannot be read/);
  expect(await generated(unreadable, folder("broker.id=3"))).toBe(3);
});

test("generation can be off, or run out", async () => {
  const given = { "broker.id": -1 };
  await expect(idOf({ ...given, "broker.id.generation.enable": false })).rejects.toThrow(/^broker.id: /);
  await expect(idOf({ ...given, "reserved.broker.max.id": 2 ** 31 - 1 })).rejects.toThrow(
    /^reserved.broker.max.id: /,
  );
});
