import { launchChromium } from "@millrace/tests/browser";
import { defineRow, type Metric } from "../method/row.ts";

const PARTITIONS = 10_000;
const RECORD_BYTES = 1_000_000;
const TIMEOUT_MS = 120_000;
const [WIDE, LARGE] = ["console-wide", "console-large"];

const usable = (label: string): Metric => ({ label, unit: "s", better: "lower", target: { value: 1 } });

async function call(site: string, method: string, request: object): Promise<void> {
  const response = await fetch(`${site}/v1/${method}`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(request),
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${method}: ${text}`);
}

/** JSON of many small tokens, which is the slowest kind to show. */
function largeValue(): string {
  const item = '{"id":12345,"ok":true},';
  return Buffer.from(`[${item.repeat(RECORD_BYTES / item.length)}0]`).toString("base64");
}

/** A script that looks in every frame, and gives the time since navigation once the element is painted. */
const timeOfPaint = (selector: string): string => `new Promise(function look(done, fail) {
  requestAnimationFrame(() => {
    if (document.querySelector("${selector}")) setTimeout(() => done(performance.now()));
    else if (performance.now() > ${TIMEOUT_MS}) fail(new Error(document.body.innerText));
    else look(done, fail);
  });
})`;

/** Each page is opened in a new profile with an empty cache, and timed until its data has been painted. */
export const consoleRow = defineRow({
  name: "console",
  title: "Open the console, with 10,000 partitions and a 1 MB record",
  brokers: 3,
  only: "Millrace",
  onRequest: true,
  kind: "steady",
  metrics: {
    topic: usable("a topic's partitions"),
    records: usable("that topic's records"),
    topics: usable("the list of topics"),
    overview: usable("the overview"),
    record: usable("a 1 MB record"),
  },
  async prepare({ system, scaled }) {
    const site = `http://${(await system.gateway()).http}`;
    const partitionCount = scaled(PARTITIONS);
    const records = Array.from({ length: partitionCount }, (_, partition) => ({
      partition,
      value: btoa("record"),
    }));
    await call(site, "CreateTopic", { topic: WIDE, partitionCount, replicationFactor: 3 });
    await call(site, "Produce", { topic: WIDE, records, options: { timeoutMs: TIMEOUT_MS } });
    await call(site, "Produce", { topic: LARGE, records: [{ value: largeValue() }] });
    const browser = await launchChromium();

    async function secondsUntil(path: string, selector: string): Promise<number> {
      const page = await browser.newPage();
      await page.goto(`${site}/#${path}`, { waitUntil: "commit" });
      const paintedMs = await page.evaluate<number>(timeOfPaint(selector));
      await page.close();
      return paintedMs / 1000;
    }

    return {
      run: async () => ({
        topic: await secondsUntil(`/topics/${WIDE}`, "table[aria-label=Partitions] td"),
        records: await secondsUntil(`/topics/${WIDE}/records`, "table[aria-label=Records] td"),
        topics: await secondsUntil("/topics", "table[aria-label=Topics] td"),
        overview: await secondsUntil("/", "table[aria-label=Brokers] td"),
        record: await secondsUntil(`/topics/${LARGE}/records?record=0-0`, "[aria-label=Value] pre"),
      }),
      async finish() {
        await browser.close();
        for (const topic of [WIDE, LARGE]) await call(site, "DeleteTopic", { topic });
      },
    };
  },
});
