import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { http } from "../../cluster/gateway/http.ts";
import { base64, type ConsoleFixture, MARKUP } from "./console-page.ts";

const [KEY, VALUE] = [3, 4];
/** 05:30 in the browser's zone. */
const FIRST_MS = Date.UTC(2026, 0, 1);
const keys = (first: number, count: number, step = 1): string[] =>
  Array.from({ length: count }, (_, index) => `k${first + step * index}`);

export function records({ visit, call, site }: ConsoleFixture): void {
  beforeAll(async () => {
    await call("CreateTopic", {
      topic: "events",
      partitionCount: 3,
      configs: [{ name: "retention.ms", value: "-1" }],
    });
    const written = keys(0, 300).map((key, index) => ({
      partition: index % 3,
      timestampMs: FIRST_MS + index * 1000,
      key: base64(key),
      value: base64(index === 7 ? "a Needle" : "hay"),
      headers: index === 8 ? [{ key: "trace", value: base64("abc") }] : [],
    }));
    await call("Produce", { topic: "events", records: written });
  });

  test("records are browsed from the newest, an offset and a time, and filtered by text, key and header", async () => {
    const user = await visit("/topics/events/records");
    const shows = async (criteria: Record<string, string>, expected: string[]): Promise<void> => {
      await user.fill(criteria);
      await user.press("Read");
      await user.seesColumn("Records", KEY, expected);
    };
    await user.seesColumn("Records", KEY, keys(299, 100, -1));
    await user.press("Load more");
    await user.seesColumn("Records", KEY, keys(299, 200, -1));
    await shows({ From: "Time", Time: "2026-01-01T05:34:57" }, keys(297, 3));
    await shows({ From: "Offset", Offset: "98", Partition: "1" }, keys(295, 2, 3));
    await shows({ From: "Oldest", Partition: "", "Text to find": "needle" }, ["k7"]);
    await user.sees("300 of 300 scanned");
    await shows({ "Look in": "Key", Test: "Matches regex", "Text to find": "^k1[01]$" }, ["k10", "k11"]);
    await shows({ "Look in": "Header", "Header name": "trace", Test: "Equals", "Text to find": "abc" }, [
      "k8",
    ]);
    await user.page.reload();
    await user.seesColumn("Records", KEY, ["k8"]);
    await user.go("/topics/events/records?test=pattern&text=(");
    await user.sees(/pattern/, user.page.getByRole("alert"));
  });

  test("a search from a time beyond 2^53 keeps every digit, and orders records by them", async () => {
    const configs = [{ name: "message.timestamp.after.max.ms", value: "9223372036854775807" }];
    await call("CreateTopic", { topic: "nanos", partitionCount: 2, configs });
    // All four round to the same double.
    const times = [0, 1, 2, 3].map((digit) => `170000000000000000${digit}`);
    const records = times.map((timestampMs, index) => ({ partition: index < 3 ? 1 : 0, timestampMs }));
    await call("Produce", { topic: "nanos", records });
    const user = await visit(`/topics/nanos/records?from=time&time=${times[1]}`);
    await user.seesColumn("Records", 0, times.slice(1));
    expect(await user.page.locator("input[required]").inputValue()).toBe(times[1]);
    await user.page.locator("input[required]").fill(String(times[2]));
    await user.press("Read");
    await user.seesColumn("Records", 0, times.slice(2));
    await user.go("/topics");
    await call("DeleteTopic", { topic: "nanos" });
  });

  test("a search shows its progress, can be cancelled, and goes on from there", async () => {
    const user = await visit("/topics/events");
    let reads = 0;
    await user.page.route("**/v1/Read", (route) => ++reads === 2 || route.continue());
    await user.go("/topics/events/records?text=needle");
    await user.sees("6 of 300 scanned");
    await user.page.getByRole("progressbar", { name: "Search progress" }).waitFor();
    const cancelled = user.page.waitForEvent("requestfailed", (request) => request.url().endsWith("/Read"));
    await user.press("Cancel");
    await cancelled;
    await user.press("Continue");
    await user.seesColumn("Records", KEY, ["k7"]);
  });

  test("a live tail shows new records, and misses none while it is paused", async () => {
    const write = (value: string): Promise<unknown> =>
      call("Produce", { topic: "events", records: [{ value: base64(value) }] });
    const user = await visit("/topics/events/records?from=live");
    await user.sees(/^Live$/);
    await write("first");
    await user.seesColumn("Records", VALUE, ["first"]);
    await user.press("Pause");
    await write("second");
    await user.press("Resume");
    await user.seesColumn("Records", VALUE, ["second", "first"]);
  });

  test("markup in a key, a value and a header stays text, in every format", async () => {
    const json = `{"id":12345678901234567890,"html":${JSON.stringify(MARKUP)}}`;
    await call("Produce", {
      topic: "markup",
      records: [
        {
          key: base64(MARKUP),
          value: base64(json),
          headers: [{ key: MARKUP, value: base64(`\u202e${MARKUP}`) }],
        },
      ],
    });
    const user = await visit("/topics/markup/records?record=0-0");
    await user.seesColumn("Records", VALUE, [json]);
    await user.sees(MARKUP, user.panel("Key"));
    expect(await user.panel("Headers").locator("dt, dd").allTextContents()).toEqual([
      MARKUP,
      `\\u202e${MARKUP}`,
    ]);
    expect(await user.panel("Value").locator("pre").textContent()).toBe(
      `{\n  "id": 12345678901234567890,\n  "html": ${JSON.stringify(MARKUP)}\n}`,
    );
    for (const [format, text] of [
      ["Hex", "000000  7b 22 69 64"],
      ["Text", json],
    ] as const) {
      await user.press(format, user.panel("Value"));
      await user.sees(text, user.panel("Value"));
    }
    expect(await user.page.locator("#planted, main img").count()).toBe(0);
  });

  test("a resent record keeps every byte that was not edited", async () => {
    const headers = [{ key: "none" }, { key: "lines", value: base64("a\r\nb") }, { key: "lines", value: "" }];
    const key = base64(Buffer.from([0, 255, 254]));
    await call("Produce", { topic: "resent", records: [{ key, value: base64("old"), headers }] });
    const user = await visit("/topics/resent/records?record=0-0");
    await user.press("Edit and resend");
    await user.submit("Send", { Value: "new é" });
    await user.seesColumn("Records", VALUE, ["new é", "old"]);
    const { text } = await http("POST", `${site()}/v1/Read`, {
      body: { topic: "resent", start: { offset: 1 } },
    });
    const [stored] = text
      .trim()
      .split("\n")
      .flatMap((line) => JSON.parse(line).records);
    expect([stored.key, stored.value, stored.headers]).toEqual([key, base64("new é"), headers]);
  });

  test("a write whose answer is lost says that it may have been made, and a refused one does not", async () => {
    await call("CreateTopic", { topic: "unsure", partitionCount: 1 });
    const user = await visit("/topics/unsure");
    const alert = user.dialog.getByRole("alert");
    await user.press("Produce");
    await user.fill({ Value: "once", Partition: "7" }, user.dialog);
    await user.press("Send");
    expect(await alert.innerText()).not.toContain("may have been made");

    await user.page.route("**/v1/Produce", async (route) => {
      await call("Produce", route.request().postDataJSON());
      await route.abort("connectionreset");
    });
    await user.fill({ Partition: "0" }, user.dialog);
    await user.press("Send");
    await user.sees("The change may have been made all the same.", alert);
  });

  test("a record of a megabyte is shown in parts, and downloads whole", async () => {
    const value = JSON.stringify(Array.from({ length: 150_000 }, (_, index) => index));
    await call("Produce", { topic: "large", records: [{ value: base64(value) }] });
    const user = await visit("/topics/large/records?record=0-0");
    const shown = async (): Promise<number> => (await user.panel("Value").locator("pre").innerText()).length;
    expect(await shown()).toBe(16_384);
    await user.press("Show more");
    await expect.poll(shown).toBe(65_536);
    const download = user.page.waitForEvent("download");
    await user.press("Download");
    expect(readFileSync(await (await download).path(), "utf8") === value).toBe(true);
  });
}
