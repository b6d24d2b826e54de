import { setTimeout } from "node:timers/promises";
import { launchChromium } from "@millrace/tests/browser";
import { defineRow, type Metric } from "../method/row.ts";
import { lower } from "./metrics.ts";

const PARTITIONS = 10_000;
const RECORD_BYTES = 1_000_000;
const TIMEOUT_MS = 120_000;
/** Chromium is busy for a moment with closing one profile and opening the next. */
const CALM_MS = 500;
const RECORD_CELL = "table[aria-label=Records] td";
const FINISHED_SEARCH = ".records:not(:has([aria-label='Search progress']))";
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
    records: usable("that topic's first records"),
    searched: lower("the newest of all its partitions", "s"),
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

    /** The seconds until each selector has matched. */
    async function secondsUntil(path: string, ...selectors: string[]): Promise<number[]> {
      const page = await browser.newPage();
      await setTimeout(CALM_MS);
      await page.goto(`${site}/#${path}`, { waitUntil: "commit" });
      const paintedMs = await page.evaluate<number[]>(`Promise.all([${selectors.map(timeOfPaint).join()}])`);
      await page.close();
      return paintedMs.map((ms) => ms / 1000);
    }

    return {
      async run() {
        const [topic = NaN] = await secondsUntil(`/topics/${WIDE}`, "table[aria-label=Partitions] td");
        const [records = NaN, searched = NaN] = await secondsUntil(
          `/topics/${WIDE}/records`,
          RECORD_CELL,
          `${FINISHED_SEARCH} ${RECORD_CELL}`,
        );
        const [topics = NaN] = await secondsUntil("/topics", "table[aria-label=Topics] td");
        const [overview = NaN] = await secondsUntil("/", "table[aria-label=Brokers] td");
        const [record = NaN] = await secondsUntil(
          `/topics/${LARGE}/records?record=0-0`,
          "[aria-label=Value] pre",
        );
        return { topic, records, searched, topics, overview, record };
      },
      async finish() {
        await browser.close();
        for (const topic of [WIDE, LARGE]) await call(site, "DeleteTopic", { topic });
      },
    };
  },
});
