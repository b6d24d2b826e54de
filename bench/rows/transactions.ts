import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { higher } from "./metrics.ts";

const RECORDS_EACH = 100;
const RUN_MS = 2000;

export const transactionsRow = defineRow({
  name: "transactions",
  title: "Transactions of 100 records of 1 KB, 3 replicas",
  brokers: 3,
  kind: "steady",
  metrics: { rate: higher("v2 transactions a second", "1/s", { ratio: 1.2 }) },
  async prepare({ system, driver, scaled }) {
    const topic = await Topic.create(driver, system, { partitions: 6, replicas: 3, recordBytes: 1024 });
    return {
      run: async () => ({ rate: await topic.transact(RECORDS_EACH, scaled(RUN_MS)) }),
      finish: () => topic.verifyAndDelete(),
    };
  },
});
