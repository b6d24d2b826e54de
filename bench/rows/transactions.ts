import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { AS_KAFKA, higher } from "./metrics.ts";

const RECORDS_EACH = 100;
const RUN_MS = 2000;

export const transactionsRow = defineRow({
  name: "transactions",
  title: "Transactions of 100 records of 1 KB, 3 replicas",
  brokers: 3,
  kind: "steady",
  metrics: { rate: higher("commits", "1/s", AS_KAFKA) },
  async prepare({ system, driver, scaled }) {
    const topic = await Topic.create(driver, system, { partitions: 6, replicas: 3, recordBytes: 1024 });
    return {
      run: async () => ({ rate: await topic.transact(RECORDS_EACH, scaled(RUN_MS)) }),
      finish: () => topic.verifyAndDelete(),
    };
  },
});
