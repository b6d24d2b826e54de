import { expect, onTestFinished, test } from "vitest";
import { until, useCluster } from "../../harness/index.ts";
import { compileJava, startJava } from "../../harness/java/index.ts";
import { WireClient } from "../../harness/wire-client.ts";
import { createTopic } from "../../harness/wire-requests.ts";

const REPLICAS = [
  [1, 2, 3],
  [2, 3, 1],
  [3, 1, 2],
];

const cluster = useCluster({ controllers: 2, coordinators: 2 });

test("a rolling restart of every service gives Java clients with default settings no error", async () => {
  const admin = await WireClient.connect(cluster.broker(1).address());
  await createTopic(admin, "steady", { replicas: REPLICAS });
  await admin.close();
  const java = await startJava(await compileJava(new URL("Steady.java", import.meta.url)), [
    cluster.bootstrap,
    "steady",
  ]);
  onTestFinished(() => java.kill());
  const readFrom = (partition) =>
    [...java.stdout.matchAll(new RegExp(`^read ${partition} (\\d+)\n`, "gm"))].map(([, value]) =>
      Number(value),
    );
  const readSoFar = () => REPLICAS.map((_, partition) => readFrom(partition));
  async function awaitFlow() {
    const before = readSoFar();
    await until(
      () =>
        !java.running || readSoFar().every(({ length }, partition) => length > before[partition].length + 20),
    );
    expect(java.running, java.stderr).toBe(true);
  }

  await awaitFlow();
  for (const service of cluster.processes()) {
    await service.stop();
    await awaitFlow();
    await service.start();
    await until(
      async () => (await cluster.partitions("steady")).filter(({ isr }) => isr.length === 3).length === 3,
    );
  }
  java.stdin.end();

  const written = Number((await java.waitFor(/^wrote (\d+)\n/m))[1]);
  const ascending = (values) => values.toSorted((a, b) => a - b);
  expect(ascending(readSoFar().flat())).toEqual(Array.from({ length: written }, (_, index) => index));
  for (const values of readSoFar()) expect(values).toEqual(ascending(values));
  const controllerLogs = cluster.processes("controller").map((controller) => controller.log());
  expect(controllerLogs.join("")).not.toMatch(/"level":"warn".*broker \d has left/);
});
