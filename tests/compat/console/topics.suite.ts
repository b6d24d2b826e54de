import { expect, test } from "vitest";
import type { ConsoleFixture } from "./console-page.ts";

export function topics({ visit, call }: ConsoleFixture): void {
  test("a topic is created, configured, grown, found and, once its name is typed, deleted", async () => {
    const user = await visit("/topics");
    await user.sees("No topics yet");
    await user.press("Create topic");
    await user.fill({ Name: "no spaces" });
    await user.press("Create");
    await user.dialog.getByRole("alert").waitFor();
    await user.submit("Create", {
      Name: "orders",
      Partitions: "2",
      Retention: "1 day",
      "Other configs": "segment.ms = 7200000",
    });
    await user.seesColumn("Partitions", 0, ["0", "1"]);
    await user.press("Add partitions");
    await user.submit("Add", { "Partitions in all": "3" });
    await user.seesColumn("Partitions", 0, ["0", "1", "2"]);

    await user.go("/topics/orders/configs?search=retention.ms&set=1");
    await user.seesColumn("Configs", 1, ["86400000 1 d"]);
    await user.press("Edit retention.ms");
    await user.submit("Save", { Value: "3600000" });
    await user.seesColumn("Configs", 1, ["3600000 1 h"]);
    await user.press("Reset retention.ms");
    await user.sees("It goes back to log.retention.hours=168.", user.dialog);
    await user.submit("Reset");
    await user.sees("Nothing matches");
    const { configs } = await call("DescribeConfigs", {
      resource: { topic: "orders" },
      names: ["retention.ms", "segment.ms"],
    });
    expect(configs).toMatchObject([{ source: "CONFIG_SOURCE_DEFAULT" }, { value: "7200000" }]);

    await call("CreateTopic", { topic: "other" });
    await user.go("/topics");
    await user.fill({ "Search topics": "ORD" });
    await user.page.reload();
    await user.seesColumn("Topics", 0, ["orders"]);
    await user.page.getByRole("link", { name: "orders" }).click();
    await user.press("Delete topic");
    expect(await user.button("Delete").isDisabled()).toBe(true);
    await user.submit("Delete", { "Type its name to confirm": "orders" });
    await user.seesColumn("Topics", 0, ["other"]);
  });

  test("an address that leads nowhere says what to do", async () => {
    const user = await visit("/nowhere/%E0");
    await user.sees("There is no such page");
    await user.go("/topics/absent");
    await user.sees("Check the name");
    await user.go("/brokers/99");
    await user.sees("There is no such broker");
  });

  test("a topic is created, found and written to with the keyboard alone", async () => {
    const user = await visit("/");
    const { keyboard } = user.page;
    const focused = (): Promise<string | null> =>
      user.page
        .locator(":focus")
        .evaluate((element) => element.getAttribute("aria-label") ?? element.textContent);
    async function tabTo(name: string): Promise<void> {
      for (let presses = 0; presses < 30; presses++) {
        await keyboard.press("Tab");
        if ((await focused()) === name) return keyboard.press("Enter");
      }
      throw new Error(`Tab does not reach ${name}.`);
    }
    await user.sees("Brokers live");
    await tabTo("Topics");
    await user.button("Create topic").waitFor();
    await tabTo("Create topic");
    await user.dialog.waitFor();
    await keyboard.press("Escape");
    await user.dialog.waitFor({ state: "detached" });
    expect(await focused()).toBe("Create topic");
    await keyboard.press("Enter");
    await user.dialog.waitFor();
    await keyboard.type("typed\n");
    await user.sees("Replica map");

    await user.page.goBack();
    await user.page.getByLabel("Search topics").waitFor();
    await keyboard.type("/typ");
    await user.seesColumn("Topics", 0, ["typed"]);
    await tabTo("typed");
    await user.sees("Replica map");
    await tabTo("Produce");
    await user.dialog.waitFor();
    await keyboard.type("a key");
    await tabTo("Send");
    await user.sees("Written to partition 0 of typed");
    await tabTo("Records");
    await user.seesColumn("Records", 3, ["a key"]);
    await tabTo("Open offset 0 of partition 0");
    await user.sees("Partition 0, offset 0");
    await keyboard.press("Escape");
    expect(await focused()).toBe("Open offset 0 of partition 0");
  });

  test("the colours follow the system, and a choice outlasts a reload", async () => {
    const user = await visit("/", { colorScheme: "dark" });
    const background = (): Promise<string> =>
      user.page.evaluate("getComputedStyle(document.body).backgroundColor");
    expect(await background()).toBe("rgb(15, 19, 23)");
    await user.press("Switch between light and dark");
    await user.page.reload();
    expect(await background()).toBe("rgb(245, 246, 248)");
  });
}
