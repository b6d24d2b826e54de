import { beforeAll, expect, test } from "vitest";
import type { ProcessCluster } from "../../harness/index.ts";
import { base64, type ConsoleFixture } from "./console-page.ts";

export function brokers({ visit, call }: ConsoleFixture, cluster: ProcessCluster): void {
  beforeAll(() => call("CreateTopic", { topic: "spread", partitionCount: 3, replicationFactor: 3 }));

  test.for([360, 800])("every page and table fits a window %i wide", async (width) => {
    const user = await visit("/", { viewport: { width, height: 740 } });
    await call("ResetOffsets", {
      group: "narrow",
      topics: [{ topic: "spread" }],
      to: { earliest: true },
      execute: true,
    });
    for (const [path, text] of [
      ["/", "Serves this page"],
      ["/topics", "spread"],
      ["/topics/spread", "Replica map"],
      ["/topics/spread/records", "No records here"],
      ["/topics/spread/groups", "narrow"],
      ["/topics/spread/configs", "cleanup.policy"],
      ["/groups/narrow", "No members"],
      ["/groups", "narrow"],
      ["/brokers", "No replica is moving"],
      ["/brokers/1", "free of"],
      ["/access", "No users yet"],
      ["/access/acls", "Everybody may do everything"],
      ["/access/quotas", "No quotas"],
    ] as const) {
      await user.go(path);
      await user.sees(text);
      const overflows = await user.page
        .locator("html, .scroller")
        .evaluateAll((all) => all.map((each) => each.scrollWidth - each.clientWidth));
      expect(Math.max(...overflows), path).toBe(0);
    }
    await user.go("/topics/spread/configs");
    const edit = await user.page.getByRole("button", { name: /^Edit/ }).first().boundingBox();
    expect(edit && edit.x + edit.width).toBeLessThanOrEqual(width);
  });

  test("the overview charts the rate of writes", async () => {
    const user = await visit("/");
    const rate = user.panel("Records written").locator("output");
    const writeAndLook = async (): Promise<number> => {
      await call("Produce", { topic: "spread", records: [{ value: base64("x") }] });
      return Number.parseFloat(await rate.innerText());
    };
    await expect.poll(writeAndLook, { timeout: 60_000, interval: 200 }).toBeGreaterThan(0);
  });

  test("a broker's config is changed for it alone", async () => {
    const user = await visit("/brokers/2?search=message.max.bytes");
    await user.press("Edit message.max.bytes");
    await user.submit("Save", { Value: "2097152", "Apply to": "Broker 2" });
    await user.sees("This broker");
    const { configs } = await call("DescribeConfigs", {
      resource: { brokerId: 1 },
      names: ["message.max.bytes"],
    });
    expect(configs[0].source).toBe("CONFIG_SOURCE_DEFAULT");
  });

  test("a killed broker shows on the replica map and the overview without a reload, and so does its return", async () => {
    const [map, overview] = [await visit("/topics/spread"), await visit("/")];
    await map.page.getByRole("img", { name: "Broker 3: 1 leader, 2 in sync" }).waitFor();
    await cluster.broker(3).kill();
    await map.page
      .getByRole("img", { name: "Broker 3: 0 leader, 0 in sync, 0 out of sync, 3 offline" })
      .waitFor();
    await overview.seesColumn("Brokers", 1, ["Live", "Live", "Down"]);
    await overview.sees(/^broker 3$/, overview.panel("Doctor"));
    await overview.press("More");
    await overview.sees("spread-0", overview.panel("Doctor"));
    await cluster.broker(3).start();
    await map.page.getByRole("img", { name: /Broker 3: .* 0 out of sync, 0 offline/ }).waitFor();
    await overview.seesColumn("Brokers", 1, ["Live", "Live", "Live"]);
    await overview.go("/brokers");
    await overview.press("Elect leaders");
    await overview.submit("Elect");
    await map.page.getByRole("img", { name: "Broker 3: 1 leader, 2 in sync" }).waitFor();
  });

  test("a drain shows its plan and progress and can be stopped, and a rebalance fills the broker again", async () => {
    await cluster.add("broker");
    await call("CreateTopic", { topic: "heavy", assignments: [{ brokerIds: [3] }] });
    for (let round = 0; round < 4; round++)
      await call("Produce", { topic: "heavy", records: [{ value: base64(Buffer.alloc(900_000)) }] });
    const holds = async (id: number): Promise<number> =>
      (await call("DescribeCluster")).members[id - 1].replicaCount;
    const user = await visit("/brokers/3");
    await user.press("Drain");
    await user.sees(/This moves \d+ partitions/);
    await user.submit("Start moving", { "Speed limit, MiB/s": "0.01" });
    await user.sees(/of 3.4 MiB/, user.page.getByRole("row", { name: "heavy-0" }));
    await user.press("Stop moves");
    await user.submit("Stop the moves");
    await user.sees("No replica is moving");
    expect((await call("DescribeTopic", { topic: "heavy" })).topic.partitions[0].replicas).toEqual([3]);

    await user.go("/brokers/3");
    await user.press("Drain");
    await user.submit("Start moving", { "Speed limit, MiB/s": "0.01" });
    await user.press("Limit speed");
    await user.submit("Save", { "Speed limit, MiB/s": "100" });
    await user.press("Lift the limit");
    await user.submit("Lift");
    expect(await holds(3)).toBe(0);
    expect(await call("ListReassignments")).toEqual({ reassignments: [], throttleBytesPerSecond: 0 });
    await user.press("Rebalance");
    await user.submit("Start moving");
    await expect.poll(() => holds(3), { timeout: 60_000 }).toBeGreaterThan(0);
  });

  test("a page says so while the gateway is away, and recovers by itself", async () => {
    const user = await visit("/topics");
    await user.sees("spread");
    await cluster.process("gateway", 1).kill();
    await user.sees(/The gateway does not answer.*may be out of date/);
    await cluster.process("gateway", 1).start();
    await user.page.getByRole("alert").waitFor({ state: "detached" });
  });
}
