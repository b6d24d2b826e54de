import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import { expect, onTestFailed, onTestFinished, test } from "vitest";
import { until, useCluster } from "../../harness/index.ts";
import { compileJava, startJava } from "../../harness/java/index.ts";
import { ClientShell } from "./client-shell.ts";

const cluster = useCluster({ coordinators: 2 });

const SHOPS = 12;
const MINUTE_MS = 60_000;
const START_MS = Math.floor(Date.now() / MINUTE_MS - 60) * MINUTE_MS;
const WAIT_MS = 120_000;

const regionOf = (shop) => `region${shop % 5}`;
const sale = (id) => ({ id, shop: id % SHOPS, amount: (id % 7) + 1, timeMs: START_MS + id * 100 });

function totalsOf(sales) {
  const totals = new Map();
  for (const { shop, amount, timeMs } of sales) {
    const window = `${regionOf(shop)}@${timeMs - (timeMs % MINUTE_MS)}`;
    totals.set(window, `${Number(totals.get(window) ?? 0) + amount}`);
  }
  return totals;
}

test("a join and a windowed sum under exactly_once_v2 are exact while a broker, coordinators and the application are killed", async () => {
  const java = await ClientShell.start(cluster.bootstrap);
  onTestFinished(() => java.stop());
  for (const topic of ["shops", "sales", "located-sales", "totals"]) await java.run("create", topic, 3);
  await java.run(
    "send",
    "shops",
    ...Array.from({ length: SHOPS }, (_, shop) => `shop${shop}=${regionOf(shop)}=${START_MS - 1}`),
  );

  const program = await compileJava(new URL("programs/SalesByRegion.java", import.meta.url));
  const startStreams = () => startJava(program, [cluster.bootstrap, join(cluster.dataDir, "streams")]);
  let streams = await startStreams();
  onTestFinished(() => void streams.kill());
  onTestFailed(() => console.error(streams.stdout, streams.stderr.slice(-5000)));

  const sales = [];
  let isSelling = true;
  const selling = (async () => {
    while (isSelling) {
      const batch = Array.from({ length: 10 }, (_, i) => sale(sales.length + i));
      await java.run(
        "send",
        "sales",
        ...batch.map(({ id, shop, amount, timeMs }) => `shop${shop}=${id}:${amount}=${timeMs}`),
      );
      sales.push(...batch);
      await pause(25);
    }
  })();
  async function progress() {
    const target = sales.length + 200;
    await until(async () => (await java.run("read", "located-sales")).length >= target, WAIT_MS);
  }

  await progress();
  const offsets = await cluster.partitions(OFFSETS_TOPIC);
  const { leader, coordinator } = offsets[internalPartitionFor("sales-by-region", offsets.length)];
  // One coordinator or the other has the transaction.
  for (const victim of [
    cluster.broker(leader),
    cluster.process("coordinator", coordinator),
    cluster.process("coordinator", 3 - coordinator),
  ]) {
    await victim.kill();
    await progress();
    await victim.start();
  }
  expect(streams.stdout).not.toMatch(/ERROR/);
  await streams.kill();
  streams = await startStreams();
  await progress();
  isSelling = false;
  await selling;

  const totals = async () => new Map((await java.run("read", "totals")).map((record) => record.split("=")));
  await expect.poll(totals, { timeout: WAIT_MS, interval: 250 }).toEqual(totalsOf(sales));
  await streams.stop();
  expect(await totals()).toEqual(totalsOf(sales));
  const located = sales.map(({ id, shop, amount }) => `shop${shop}=${id}:${amount}:${regionOf(shop)}`);
  expect((await java.run("read", "located-sales")).sort()).toEqual(located.sort());
});
