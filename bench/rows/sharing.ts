import { TOPIC_PREFIX, Topic, uniqueName } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { median } from "../method/statistics.ts";
import { MIB } from "../method/usage.ts";
import type { Driver } from "../systems/driver.ts";
import type { System } from "../systems/system.ts";
import { higher, lower } from "./metrics.ts";

const SHAPE = { partitions: 6, replicas: 1, recordBytes: 1024 };
const RECORDS = 300_000;
const QUOTA_BYTES_PER_SECOND = 5e6;
const QUOTA_SECONDS = 30;
const RUNS_ALONE = 3;
const ACLS = 10_000;
/** In each run. One turn varies by more than the cost that the row looks for. */
const ACL_TURNS = 4;
const AUTHORIZER = { "authorizer.class.name": "acl", "allow.everyone.if.no.acl.found": true };

/** The other client writes as fast as it can, to one fresh topic after another. */
export const quotaRow = defineRow({
  name: "quota",
  title: "A producer held to 5 MB/s for 30 s, beside another",
  brokers: 1,
  only: "Millrace",
  kind: "long",
  metrics: {
    limited: higher("its rate", "MB/s"),
    error: lower("its distance from the quota", "%", { value: 10 }),
    kept: higher("what the other keeps of its rate", "%", { value: 90 }),
  },
  prepare: async ({ system, driver, scaled }) => ({
    async run() {
      const clientId = uniqueName("limited");
      await driver.run("Limits", system.bootstrap, "quota", clientId, QUOTA_BYTES_PER_SECOND);
      const topic = await Topic.create(driver, system, SHAPE);
      const other = (): Promise<number> => produceRate(driver, system, scaled(RECORDS));
      const [alone, beside]: [number[], number[]] = [[], []];
      for (let warmUp = 0; warmUp < RUNS_ALONE; warmUp++) await other();
      while (alone.length < RUNS_ALONE) alone.push(await other());

      let isLimitedDone = false;
      const records = scaled((QUOTA_BYTES_PER_SECOND * QUOTA_SECONDS) / SHAPE.recordBytes);
      const limited = topic.produce(records, { settings: { "client.id": clientId } }).finally(() => {
        isLimitedDone = true;
      });
      const keepProducing = async (): Promise<void> => {
        while (!isLimitedDone) beside.push(await other());
      };
      const [perSecond] = await Promise.all([limited, keepProducing()]);

      while (alone.length < 2 * RUNS_ALONE) alone.push(await other());
      await topic.verifyAndDelete();
      const bytesPerSecond = perSecond * SHAPE.recordBytes;
      return {
        limited: bytesPerSecond / 1e6,
        error: 100 * Math.abs(bytesPerSecond / QUOTA_BYTES_PER_SECOND - 1),
        kept: (100 * median(beside)) / median(alone),
      };
    },
  }),
});

/** Two new brokers take turns: one with no authorizer, and one that finds the producer's right among the ACLs. */
export const aclsRow = defineRow({
  name: "acls",
  title: "Produce 1 KB records under 10,000 ACLs",
  brokers: 0,
  only: "Millrace",
  kind: "steady",
  metrics: {
    open: higher("with no authorizer", "MiB/s"),
    guarded: higher("with the ACLs", "MiB/s"),
    kept: higher("throughput kept", "%", { value: 95 }),
  },
  async prepare({ prepareCluster, driver, scaled }) {
    const [open, guarded] = [
      await prepareCluster({ brokers: 1 }),
      await prepareCluster({ brokers: 1, settings: AUTHORIZER }),
    ];
    await Promise.all([open.start(), guarded.start()]);
    await driver.run("Limits", guarded.bootstrap, "acls", TOPIC_PREFIX, ACLS);
    const order = [open, guarded];
    return {
      async run() {
        const rates = new Map<System, number[]>(order.map((system) => [system, []]));
        for (let turn = 0; turn < scaled(ACL_TURNS); turn++) {
          for (const system of order.reverse())
            rates.get(system)?.push(await produceRate(driver, system, scaled(RECORDS)));
        }
        const [without, under] = [median(rates.get(open) ?? []), median(rates.get(guarded) ?? [])];
        return { open: without, guarded: under, kept: (100 * under) / without };
      },
    };
  },
});

/** In MiB/s. */
async function produceRate(driver: Driver, system: System, records: number): Promise<number> {
  const topic = await Topic.create(driver, system, SHAPE);
  const perSecond = await topic.produce(records);
  await topic.verifyAndDelete();
  return (perSecond * SHAPE.recordBytes) / MIB;
}
