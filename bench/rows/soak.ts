import { connectThroughGateway, type NodeClient } from "../load/node-clients.ts";
import { Topic } from "../load/topic.ts";
import { type Context, defineRow } from "../method/row.ts";
import { median, sum } from "../method/statistics.ts";
import { openFiles, residentMib } from "../method/usage.ts";
import { higher, lower } from "./metrics.ts";

const MINUTES = 30;
const QUARTERS = 4;
const FLAT = { value: 1.1 };
const SHAPE = { partitions: 6, replicas: 3, recordBytes: 1024 };
const ROUND_SECONDS = 3;
const RECORDS_PER_SECOND = 10_000;

/** The first quarter is left for heaps and pools to reach their size. The second is held against the last. */
export const soakRow = defineRow({
  name: "soak",
  title: "Thirty minutes of mixed load",
  brokers: 3,
  only: "Millrace",
  onRequest: true,
  kind: "soak",
  metrics: {
    rounds: higher("rounds", "count"),
    memory: lower("memory at the end, all servers", "MiB"),
    memoryGrowth: lower("memory, last quarter over second", "times", FLAT),
    files: lower("file handles at the end, all servers", "count"),
    filesGrowth: lower("file handles, last quarter over second", "times", FLAT),
  },
  prepare: async (context) => ({
    async run() {
      const { system, driver, scaled } = context;
      const gateway = await connectThroughGateway(system);
      const lasting = await Topic.create(driver, system, SHAPE);
      await lasting.configure({ "segment.bytes": 2 ** 20 });
      const endMs = performance.now() + scaled(MINUTES * 60_000);
      const [memory, files]: [number[], number[]] = [[], []];
      while (performance.now() < endMs || memory.length < QUARTERS) {
        await mixedRound(context, lasting, gateway);
        memory.push(sum(system.pids().map(residentMib)));
        files.push(sum(system.pids().map(openFiles)));
      }
      await gateway.close();
      await lasting.verifyAndDelete();
      return {
        rounds: memory.length,
        memory: quarter(memory, 4),
        memoryGrowth: quarter(memory, 4) / quarter(memory, 2),
        files: quarter(files, 4),
        filesGrowth: quarter(files, 4) / quarter(files, 2),
      };
    },
  }),
});

/** Topics, producers, groups and connections come and go, while one topic lasts and keeps rolling segments. */
async function mixedRound({ system, driver }: Context, lasting: Topic, gateway: NodeClient): Promise<void> {
  const [plain, transactional] = [
    await Topic.create(driver, system, SHAPE),
    await Topic.create(driver, system, SHAPE),
  ];
  const records = ROUND_SECONDS * RECORDS_PER_SECOND;
  const values = lasting.payloads.map((payload) => Buffer.from(payload));
  await Promise.all([
    plain.produce(records, { perSecond: RECORDS_PER_SECOND, settings: { "compression.type": "lz4" } }),
    plain.consume({ records, tls: true }),
    transactional.transact(10, ROUND_SECONDS * 1000),
    gateway.send(lasting.name, values),
  ]);
  lasting.written += values.length;
  await gateway.read(plain.name, records);
  await Promise.all([plain.verifyAndDelete(), transactional.verifyAndDelete()]);
}

function quarter(samples: readonly number[], ordinal: number): number {
  const edge = (quarters: number): number => Math.floor((samples.length * quarters) / QUARTERS);
  return median(samples.slice(edge(ordinal - 1), edge(ordinal)));
}
