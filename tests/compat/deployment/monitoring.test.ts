import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { releasePath } from "@millrace/runtime";
import { Kafka, logLevel } from "kafkajs";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { parse, stringify } from "yaml";
import { batchOf, createTopic, fetchFrom, produce, useCluster, WireClient } from "../../harness/index.ts";
import { newFolderStore } from "../../harness/s3/index.ts";
import { promtool } from "./tools.ts";

const path = (name) => releasePath("deploy/monitoring", name);
const alerts = parse(readFileSync(path("alerts.yml"), "utf8")).groups.flatMap(({ rules }) => rules);
const dashboard = JSON.parse(readFileSync(path("dashboard.json"), "utf8"));
const panelQueries = dashboard.panels.flatMap(({ targets }) =>
  targets.map(({ expr }) => expr.replaceAll("$__rate_interval", "1m")),
);

const store = await newFolderStore();
afterAll(() => store.remove());
const cluster = useCluster({
  brokers: 1,
  gateways: 1,
  settings: {
    ...store.settings,
    "gateway.lag.interval.ms": 0,
    "remote.backup.interval.ms": 500,
    "log.retention.check.interval.ms": 100,
  },
});

async function expectPromtoolToPass(...args) {
  const { isOk, stdout, stderr } = await promtool(...args);
  expect(isOk, stdout + stderr).toBe(true);
}

/** The words of a query that are not functions, labels, keywords or text. */
function metricsIn(query) {
  const bare = query.replace(/\{[^}]*\}|\[[^\]]*\]|\bby \([^)]*\)/g, "").replace(/\b(and|or|unless)\b/g, "");
  return bare.match(/\b[a-z]\w*\b(?!\s*\()/g);
}

it("promtool accepts the alerts and the scrape configuration", () =>
  expectPromtoolToPass("check", "config", path("prometheus.yml")));

it("the alerts fire when they should, and not in a healthy cluster", () =>
  expectPromtoolToPass("test", "rules", path("alerts.test.yml")));

it("promtool can parse every query of the dashboard", async () => {
  const file = join(cluster.dataDir, "panels.yml");
  const rules = panelQueries.map((expr, index) => ({ record: `panel:${index}`, expr }));
  writeFileSync(file, stringify({ groups: [{ name: "panels", rules }] }));
  await expectPromtoolToPass("check", "rules", file);
});

it("a running cluster exports every metric that the alerts and the dashboard name", async () => {
  const kafka = new Kafka({ brokers: cluster.brokers, logLevel: logLevel.NOTHING });
  const [producer, consumer] = [kafka.producer(), kafka.consumer({ groupId: "audit", maxWaitTimeInMs: 100 })];
  onTestFinished(() => Promise.all([producer.disconnect(), consumer.disconnect()]));
  await producer.connect();
  await producer.send({ topic: "orders", messages: [{ value: "first" }] });
  await consumer.subscribe({ topic: "orders", fromBeginning: true });
  await consumer.run({ eachMessage: async () => {} });
  await fetch(`${cluster.gateway.http}/queues/mail/receive`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ topics: ["orders"], wait_ms: 1 }),
  });
  const wire = await WireClient.connect(cluster.brokers[0]);
  onTestFinished(() => wire.close());
  const configs = {
    "remote.storage.enable": "true",
    "segment.bytes": "1048576",
    "local.retention.bytes": "1",
  };
  await createTopic(wire, "history", { configs });
  for (let count = 0; count < 3; count++) await produce(wire, "history", batchOf([Buffer.alloc(700_000)]));

  const named = new Set([...alerts.map(({ expr }) => expr), ...panelQueries].flatMap(metricsIn));
  expect([...named]).toEqual(
    expect.arrayContaining(["up", "millrace_group_lag_seconds", "nodejs_eventloop_lag_p99_seconds"]),
  );
  // Prometheus makes this one itself.
  named.delete("up");
  const missing = async () => {
    // In time this is a read from the object store.
    await fetchFrom(wire, "history", 0);
    const pages = await Promise.all(cluster.processes().map((process) => process.metrics()));
    const exported = new Set(pages.join("\n").match(/^\w+/gm));
    return [...named].filter((name) => !exported.has(name));
  };
  await expect.poll(missing, { timeout: 30_000, interval: 250 }).toEqual([]);
});

it("every service answers /healthz and /readyz", async () => {
  expect(cluster.processes()).toHaveLength(4);
  for (const { healthUrl } of cluster.processes()) {
    expect(await (await fetch(`${healthUrl}/healthz`)).text()).toBe("ok\n");
    expect(await (await fetch(`${healthUrl}/readyz`)).text()).toBe("ready\n");
  }
});

it("the troubleshooting page has a row for each alert, and for no other", () => {
  const rows = readFileSync(releasePath("docs/operate/troubleshooting.md"), "utf8").match(
    /(?<=^\| `)Millrace\w+/gm,
  );
  expect(rows).toEqual(alerts.map(({ alert }) => alert));
});
