import { DeleteRecords, DeleteTopics } from "@millrace/protocol";
import { readRecords } from "@millrace/records";
import { newestPointTime, planAtPoint, readPartition, readPoint } from "@millrace/remote";
import { testHost } from "@millrace/runtime/testing";
import { expect, it } from "vitest";
import { inScenario } from "./scenario.ts";
import { dataKeys, inTieredScenario, valuesOf, whenAllRemote } from "./tiering.ts";

const INTERVAL_MS = 30_000;
const settings = { "remote.backup.interval.ms": INTERVAL_MS, "log.retention.check.interval.ms": 200 };

function deleteBefore({ client, state }, offset) {
  const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset }] }];
  return client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, state.leader);
}

const pointKeys = ({ cluster }) =>
  [...cluster.bucket.objects.keys()].filter((key) => key.startsWith("backup/points/")).sort();

function nextBackup(scenario) {
  const [newest] = pointKeys(scenario);
  return scenario.until(() => pointKeys(scenario)[0] !== newest);
}

async function backedUpValues({ cluster }) {
  const store = cluster.bucket.open(testHost());
  const point = await readPoint(store, await newestPointTime(store));
  const topic = point.topics.find(({ name }) => name === "t");
  const values = [];
  for await (const batches of readPartition(store, planAtPoint(point, topic).partitions[0].source))
    values.push(...[...readRecords(batches)].map(({ value }) => String(value)));
  return values;
}

it(
  "records that are deleted between the cut and the upload are in the backup, and leave the disk after it",
  inScenario({ settings, hasBucket: true }, async (scenario) => {
    const { world } = scenario;
    await nextBackup(scenario);
    await scenario.write(...valuesOf(5));
    const log = scenario.log(1);
    const read = log.read.bind(log);
    let isUploading = false;
    log.read = (request) => {
      if (!request.includesKept) return read(request);
      isUploading = true;
      return world.sleep(2000).then(() => read(request));
    };
    await scenario.until(() => isUploading);
    await deleteBefore(scenario, 5);
    await nextBackup(scenario);
    expect(await backedUpValues(scenario)).toEqual(valuesOf(5));
    await scenario.until(() => log.sizeBytes === 0, 1000);
  }),
);

it.each([
  ["its records", (scenario) => deleteBefore(scenario, 20)],
  ["its topic", ({ client }) => client.send(DeleteTopics, 4, { topicNames: ["t"], timeoutMs: 2000 })],
])("the newest backup keeps its tiered objects past the retention time, after %s went", (_, remove) =>
  inTieredScenario({ settings: { ...settings, "remote.backup.retention.ms": 2000 } }, async (scenario) => {
    await scenario.write(...valuesOf(20));
    await whenAllRemote(scenario);
    await nextBackup(scenario);
    const keys = dataKeys(scenario).filter((key) => key.endsWith(".log"));
    await remove(scenario);
    await scenario.world.sleep(INTERVAL_MS / 2);
    expect(await backedUpValues(scenario)).toEqual(valuesOf(20));
    await scenario.until(() => !keys.some((key) => scenario.cluster.bucket.objects.has(key)), INTERVAL_MS);
  })(),
);
