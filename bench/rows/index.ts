import type { Row } from "../method/row.ts";
import { adoptionRow } from "./adoption.ts";
import { coldStartRow } from "./cold-start.ts";
import { compactionRow } from "./compaction.ts";
import { consoleRow } from "./console.ts";
import { consumeRow } from "./consume.ts";
import { groupAssignRow, groupJoinRow } from "./consumer-groups.ts";
import { crashRestartRow } from "./crash-restart.ts";
import { cutOffLeaderRow, FREEZE, failoverRow, KILL, SILENT_LEADER_TARGET } from "./failover.ts";
import { gatewayLatencyRow, gatewayStreamsRow, idleSubscribersRow, listTopicsRow } from "./gateway.ts";
import { GROWTH_ROWS } from "./growth.ts";
import { hungDiskRow } from "./hung-disk.ts";
import { coldReaderLatencyRow, idleLatencyRow, loadedLatencyRow } from "./latency.ts";
import { manyPartitionsRow } from "./partitions.ts";
import { produceRow } from "./produce.ts";
import { queueDelayedRow, queueJoinRow, queueLatencyRow, queueThroughputRow } from "./queues.ts";
import { schemaChecksRow, schemaRegistryRow } from "./schemas.ts";
import { aclsRow, quotaRow } from "./sharing.ts";
import { smallRecordsRow } from "./small-records.ts";
import { soakRow } from "./soak.ts";
import { fullLoadSoakRow } from "./soak-full-load.ts";
import { tailRow } from "./tail.ts";
import { testClusterRow } from "./test-cluster.ts";
import { TIERING_ROWS } from "./tiering.ts";
import { transactionsRow } from "./transactions.ts";
import { unbatchedRow } from "./unbatched.ts";

/** Grouped by cluster size. Rows that kill a broker come last in their group, since it comes back cold. */
export const ROWS: readonly Row[] = [
  produceRow({
    name: "produce-1",
    title: "Produce 1 KB records, 1 replica",
    replicas: 1,
    recordBytes: 1024,
    records: 500_000,
    throughput: { ratio: 1.2 },
    cpu: { ratio: 0.6 },
  }),
  consumeRow({
    name: "consume-1",
    title: "Consume a backlog of 1 KB records, 1 replica",
    replicas: 1,
    records: 750_000,
    cpu: { ratio: 1 },
  }),
  produceRow({
    name: "produce-ready-1",
    title: "Produce ready-made batches, 1 replica",
    replicas: 1,
    recordBytes: 1024,
    records: 750_000,
    throughput: { ratio: 1.5 },
    cpu: { ratio: 0.6 },
    isReadyMade: true,
  }),
  consumeRow({
    name: "consume-raw-1",
    title: "Fetch a backlog without decoding it, 1 replica",
    replicas: 1,
    records: 1_000_000,
    cpu: { ratio: 1 },
    isUndecoded: true,
  }),
  tailRow,
  smallRecordsRow("none"),
  smallRecordsRow("lz4"),
  smallRecordsRow("zstd"),
  unbatchedRow,
  produceRow({
    name: "produce-tls",
    title: "Produce 1 KB records over TLS",
    replicas: 1,
    recordBytes: 1024,
    records: 200_000,
    throughput: { ratio: 1 },
    tls: true,
  }),
  consumeRow({
    name: "consume-tls",
    title: "Consume a backlog of 1 KB records over TLS",
    replicas: 1,
    records: 300_000,
    tls: true,
  }),
  crashRestartRow,
  quotaRow,

  produceRow({
    name: "produce-3",
    title: "Produce 1 KB records, 3 replicas",
    replicas: 3,
    recordBytes: 1024,
    records: 200_000,
    throughput: { ratio: 1.2 },
    cpu: { ratio: 0.5 },
  }),
  consumeRow({
    name: "consume-3",
    title: "Consume a backlog of 1 KB records, 3 replicas",
    replicas: 3,
    records: 500_000,
    cpu: { ratio: 1 },
  }),
  produceRow({
    name: "produce-ready-3",
    title: "Produce ready-made batches, 3 replicas",
    replicas: 3,
    recordBytes: 1024,
    records: 300_000,
    throughput: { ratio: 1.5 },
    cpu: { ratio: 0.5 },
    isReadyMade: true,
  }),
  consumeRow({
    name: "consume-raw-3",
    title: "Fetch a backlog without decoding it, 3 replicas",
    replicas: 3,
    records: 750_000,
    cpu: { ratio: 1 },
    isUndecoded: true,
  }),
  idleLatencyRow,
  loadedLatencyRow,
  coldReaderLatencyRow,
  transactionsRow,
  queueThroughputRow,
  queueLatencyRow,
  queueJoinRow,
  failoverRow({
    name: "frozen-leader",
    title: "Freeze a leader",
    fault: FREEZE,
    partitions: 3,
    target: SILENT_LEADER_TARGET,
    kind: "long",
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
    kind: "long",
  }),

  cutOffLeaderRow,
  coldStartRow,
  adoptionRow,
  testClusterRow,
  aclsRow,
  compactionRow,
  groupJoinRow,
  groupAssignRow,
  queueDelayedRow,
  hungDiskRow,
  schemaRegistryRow,
  schemaChecksRow,
  ...TIERING_ROWS,

  idleSubscribersRow,
  gatewayStreamsRow,
  gatewayLatencyRow,
  listTopicsRow,
  soakRow,
  fullLoadSoakRow,

  manyPartitionsRow,
  consoleRow,
  ...GROWTH_ROWS,
];
