import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { MemoryStore } from "../index.ts";

async function setUp() {
  const { clock } = testHost();
  const store = new MemoryStore(clock);
  const client = store.client({ sessionTimeoutMs: 1000 });
  const [session, other] = [await client.connect(), await store.connect()];
  await session.create("/e", "", { ephemeral: true });
  return { clock, client, session, other };
}

test("a client that is cut off expires at its timeout exactly, and cannot connect until healed", async () => {
  const { clock, client, session, other } = await setUp();
  client.cutOff();
  await clock.advance(999);
  expect([session.state, await other.children("/")]).toEqual(["disconnected", ["e"]]);
  await clock.advance(1);
  expect([session.state, await other.children("/")]).toEqual(["expired", []]);
  await expect(clock.run(client.connect())).rejects.toMatchObject({ code: "unreachable" });
  client.heal();
  expect((await client.connect()).state).toBe("connected");
});

test("an expired session changes nothing, even before it has heard", async () => {
  const { clock, client, session, other } = await setUp();
  client.delayMs = () => 50;
  client.expire();
  expect([session.state, await other.children("/")]).toEqual(["connected", []]);
  client.delayMs = () => 0;
  await expect(clock.run(session.create("/late", ""))).rejects.toMatchObject({ code: "session-expired" });
  expect(await other.children("/")).toEqual([]);
});

test("delays never reorder calls", async () => {
  const { clock, client, session } = await setUp();
  const delays = [30, 20, 10, 9, 5, 1];
  client.delayMs = () => delays.shift();
  const versions = [];
  await clock.run(
    Promise.all([0, 1, 2].map(async (version) => versions.push(await session.set("/e", "", version)))),
  );
  expect(versions).toEqual([1, 2, 3]);
});

test("a lost request is not applied, nor is what followed it", async () => {
  const { client, session } = await setUp();
  client.loseNextRequest();
  const outcomes = await Promise.allSettled([session.create("/a", ""), session.create("/b", "")]);
  expect(outcomes.map(({ reason }) => reason.code)).toEqual(["connection-loss", "connection-loss"]);
  expect(await session.children("/")).toEqual(["e"]);
});
