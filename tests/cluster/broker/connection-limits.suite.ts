import { AlterClientQuotas, ApiVersions, IncrementalAlterConfigs } from "@millrace/protocol";
import { expect, test } from "vitest";
import { only, type WireClient } from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

export function connectionLimitSuite(fixture: BrokerFixture): void {
  /** Opens them all at once, and counts those that are answered. */
  async function served(count: number): Promise<number> {
    const tries = Array.from({ length: count }, async () =>
      (await fixture.connect()).call(ApiVersions, 0, {}),
    );
    return (await Promise.allSettled(tries)).filter(({ status }) => status === "fulfilled").length;
  }

  async function setConfig(admin: WireClient, name: string, value: string | null): Promise<void> {
    const configs = [{ name, value, configOperation: value === null ? 1 : 0 }];
    const reply = await admin.call(IncrementalAlterConfigs, 1, {
      resources: [{ resourceType: 4, resourceName: "1", configs }],
    });
    expect(only(reply.responses).errorCode).toBe(0);
  }

  test("an address over its connection_creation_rate has its new connections closed", async () => {
    const admin = await fixture.connect();
    const alter = (remove: boolean) =>
      admin.call(AlterClientQuotas, 1, {
        entries: [
          {
            entity: [{ entityType: "ip", entityName: "127.0.0.1" }],
            ops: [{ key: "connection_creation_rate", value: 2, remove }],
          },
        ],
      });
    await alter(false);
    const count = await served(20);
    await alter(true);
    expect(count).toBeGreaterThanOrEqual(2);
    expect(count).toBeLessThan(20);
    expect(await fixture.metric("millrace_broker_connections_closed_total", '"rate"')).toBe(20 - count);
    expect(await served(20)).toBe(20);
  });

  test("connections over max.connection.creation.rate wait, and are then served", async () => {
    const admin = await fixture.connect();
    await setConfig(admin, "max.connection.creation.rate", "20");
    expect(await served(40)).toBe(40);
    await setConfig(admin, "max.connection.creation.rate", null);
    expect(await fixture.metric("millrace_broker_connections_delayed_total")).toBeGreaterThan(0);
  });

  test.each([
    ["max.connections", "1"],
    ["max.connections.per.ip", "1"],
    ["max.connections.per.ip.overrides", "127.0.0.1:0"],
  ])("%s keeps new connections out while it is set", async (name, value) => {
    const admin = await fixture.connect();
    await setConfig(admin, name, value);
    await expect.poll(() => served(1)).toBe(0);
    await setConfig(admin, name, null);
    await expect.poll(() => served(1)).toBe(1);
  });
}
