import { AlterClientQuotas, Fetch, Metadata, Produce } from "@millrace/protocol";
import { forward, openTransport } from "@millrace/rpc";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { expect, onTestFinished, test } from "vitest";
import {
  batchOf,
  fetchRequest,
  only,
  produce,
  produceRequest,
  type WireClient,
} from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

/** A second's worth may come at once, so this much is 0.3 s too much. */
const RATE = 100_000;
const TOO_MUCH = 130_000;

async function limit(admin: WireClient, clientId: string, key: string, value: number): Promise<void> {
  const entries = [{ entity: [{ entityType: "client-id", entityName: clientId }], ops: [{ key, value }] }];
  expect(only((await admin.call(AlterClientQuotas, 1, { entries })).entries).errorCode).toBe(0);
}

/** The broker's wait starts after the first call was made, so a busy machine can only lengthen it. */
async function expectDelayed(
  first: () => Promise<{ throttleTimeMs: number }>,
  next: () => Promise<unknown>,
): Promise<void> {
  const startMs = performance.now();
  const { throttleTimeMs } = await first();
  expect(throttleTimeMs).toBeGreaterThanOrEqual(300);
  expect(throttleTimeMs).toBeLessThan(310);
  await next();
  expect(performance.now() - startMs).toBeGreaterThan(throttleTimeMs - 5);
}

export function quotaSuite(fixture: BrokerFixture): void {
  test("a producer over its quota is told its throttle time and is delayed though it does not obey, and others are not", async () => {
    const { client: other, topic } = await fixture.topic();
    await limit(other, "loud", "producer_byte_rate", RATE);
    const client = await fixture.connect(1, { clientId: "loud" });
    const request = produceRequest(topic, batchOf([Buffer.alloc(TOO_MUCH)]));
    await expectDelayed(
      () => client.call(Produce, 11, request),
      () => produce(client, topic, batchOf(["a"])),
    );
    expect((await other.call(Produce, 11, request)).throttleTimeMs).toBe(0);
  });

  test("a consumer over its quota is delayed, and gets no more in one reply than it must", async () => {
    const { client: admin, topic } = await fixture.topic();
    for (const _ of [1, 2]) await produce(admin, topic, batchOf([Buffer.alloc(TOO_MUCH)]));
    await limit(admin, "greedy", "consumer_byte_rate", RATE);
    const client = await fixture.connect(1, { clientId: "greedy" });
    await expectDelayed(
      () => client.call(Fetch, 12, fetchRequest(topic, 0)),
      () => client.call(Fetch, 12, fetchRequest(topic, 2)),
    );
  });

  test("a client over its share of request time is throttled on any API", async () => {
    await limit(await fixture.connect(), "busy", "request_percentage", 0.0001);
    const client = await fixture.connect(1, { clientId: "busy" });
    expect((await client.call(Metadata, 12, { topics: null })).throttleTimeMs).toBeGreaterThan(0);
  });

  test("a caller in an envelope is held to the same quota", async () => {
    const { client: admin, topic } = await fixture.topic();
    await limit(admin, "enveloped", "producer_byte_rate", RATE);
    const serving = fixture.cluster
      .broker(1)
      .log()
      .split("\n")
      .find((line) => line.includes('"Serving"'));
    const channel = openTransport(testHost(), parseSettings()).connect(JSON.parse(serving ?? "").rpc);
    onTestFinished(() => channel.close());
    const origin = { principal: "User:admin", clientAddress: "127.0.0.1", clientId: "enveloped" };
    const send = (bytes: number): Promise<{ throttleTimeMs: number }> =>
      forward(systemClock, channel, {
        api: Produce,
        version: 11,
        request: produceRequest(topic, batchOf([Buffer.alloc(bytes)])),
        origin,
        timeoutMs: 30_000,
      });
    await expectDelayed(
      () => send(TOO_MUCH),
      () => send(1),
    );
  });
}
