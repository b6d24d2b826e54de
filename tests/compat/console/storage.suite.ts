import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { ProcessCluster } from "../../harness/index.ts";
import { base64, type ConsoleFixture } from "./console-page.ts";

export function storage({ visit, call }: ConsoleFixture, cluster: ProcessCluster): void {
  test("a damaged sole copy is repaired from its broker's page, and what that sets aside is removed", async () => {
    await call("CreateTopic", { topic: "damaged", assignments: [{ brokerIds: [1] }] });
    for (const value of ["first", "second", "third"])
      await call("Produce", { topic: "damaged", records: [{ value: base64(value) }] });
    await cluster.broker(1).stop();
    const folder = join(cluster.broker(1).logDirs[0] ?? "", "damaged-0");
    const segment = join(folder, `${"0".repeat(20)}.log`);
    const bytes = readFileSync(segment);
    bytes.write("S", bytes.indexOf("second"));
    writeFileSync(segment, bytes);
    await cluster.broker(1).start();
    const cutFiles = () => readdirSync(folder).filter((name) => name.endsWith(".cut"));

    const user = await visit("/brokers/1", { viewport: { width: 360, height: 740 } });
    await user.press("Repair", user.panel("Damaged replicas"));
    await user.sees("it loses the offsets 1,", user.dialog);
    await user.submit("Repair");
    await user.panel("Damaged replicas").waitFor({ state: "detached" });
    await user.sees(/damaged-0.*\.cut$/, user.panel("Set aside"));
    expect(await user.page.locator("html").evaluate((page) => page.scrollWidth - page.clientWidth)).toBe(0);
    await user.press(`Remove ${join(folder, cutFiles()[0] ?? "")}`);
    await user.submit("Remove");
    expect(cutFiles()).toEqual([]);
  });
}
