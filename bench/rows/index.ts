import type { Row } from "../method/row.ts";
import { consumeRow } from "./consume.ts";
import { crashRestartRow } from "./crash-restart.ts";
import { FREEZE, failoverRow, KILL } from "./failover.ts";
import { produceRow } from "./produce.ts";

/** Grouped by cluster size. Rows that kill a broker come last in their group, since it comes back cold. */
export const ROWS: readonly Row[] = [
  produceRow({
    name: "produce-1",
    title: "Produce 1 KB records, 1 replica",
    replicas: 1,
    recordBytes: 1024,
    records: 1_000_000,
    throughput: { ratio: 1.2 },
    cpu: { ratio: 1 },
  }),
  consumeRow({
    name: "consume-1",
    title: "Consume a backlog of 1 KB records, 1 replica",
    replicas: 1,
    records: 1_000_000,
  }),
  crashRestartRow,

  produceRow({
    name: "produce-3",
    title: "Produce 1 KB records, 3 replicas",
    replicas: 3,
    recordBytes: 1024,
    records: 500_000,
    throughput: { ratio: 1 },
  }),
  consumeRow({
    name: "consume-3",
    title: "Consume a backlog of 1 KB records, 3 replicas",
    replicas: 3,
    records: 500_000,
  }),
  failoverRow({
    name: "frozen-leader",
    title: "Freeze a leader",
    fault: FREEZE,
    partitions: 3,
    target: { value: 7 },
  }),
  failoverRow({
    name: "killed-leader",
    title: "Kill a leader",
    fault: KILL,
    partitions: 3,
    target: { value: 1, ratio: 0.2 },
  }),
  failoverRow({
    name: "killed-leader-3000",
    title: "Kill a leader among 3,000 partitions",
    fault: KILL,
    partitions: 3000,
    target: { value: 2 },
  }),
];
