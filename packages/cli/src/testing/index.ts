import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Role } from "@millrace/metadata";
import { startEmbeddedServer } from "@millrace/zookeeper";
import { inProcessRunners } from "../cluster/in-process-runner.ts";
import { settingTexts, withFolderStore } from "../cluster/layout.ts";
import { LocalCluster } from "../cluster/local-cluster.ts";
import type { Cluster, ClusterOptions } from "./types.ts";

export type { Cluster, ClusterOptions };

const MAX_BROKERS = 32;
const READY_TIMEOUT_MS = 60_000;
/** A test has few groups, and should not wait for more members to turn up. */
const TEST_DEFAULTS = {
  "group.initial.rebalance.delay.ms": "0",
  "offsets.topic.num.partitions": "3",
  "transaction.state.log.num.partitions": "3",
  "share.coordinator.state.topic.num.partitions": "3",
  // The services share their event loop with the test. A slow import or a breakpoint must not expire their sessions.
  "zookeeper.session.timeout.ms": "600000",
};

/** Starts a real cluster inside this process, on free ports and in a temporary folder. */
export async function startCluster({
  brokers = 1,
  settings,
  settingsFor,
  onLog,
}: ClusterOptions = {}): Promise<Cluster> {
  if (!Number.isInteger(brokers) || brokers < 1 || brokers > MAX_BROKERS) {
    throw new RangeError(`brokers must be a whole number from 1 to ${MAX_BROKERS}.`);
  }
  const texts = { ...TEST_DEFAULTS, ...(onLog ? {} : { "log.level": "silent" }), ...settingTexts(settings) };
  const overrides = (role: Role, id: number): Record<string, string> => settingTexts(settingsFor?.(role, id));
  const dataDir = await mkdtemp(join(tmpdir(), "millrace-"));
  const store = await startEmbeddedServer({ file: join(dataDir, "store") });
  const runners = inProcessRunners((_role, _id, line) => onLog?.(line));
  const layout = { dataDir, port: 0, brokers, settings: withFolderStore(dataDir, texts), overrides };
  const cluster = new LocalCluster(layout, runners);
  const failures: string[] = [];
  cluster.onCrash = ({ name, crashReason }) => failures.push(`${name} stopped: ${crashReason}`);

  let released: Promise<void> | undefined;
  const release = (): Promise<void> => {
    released ??= cluster
      .stop()
      .finally(() => store.stop())
      .finally(() => rm(dataDir, { recursive: true, force: true }));
    return released;
  };

  try {
    cluster.populate({ controller: 1, broker: brokers, coordinator: 1, gateway: 1 });
    cluster.startAll(store.connect);
    await cluster.ready({ timeoutMs: READY_TIMEOUT_MS });
  } catch (error) {
    await release();
    throw error;
  }
  return {
    brokers: cluster.brokerAddresses(),
    bootstrap: cluster.brokerAddresses().join(","),
    gateway: cluster.gatewayAddresses(),
    schemaRegistryUrl: cluster.gatewayAddresses().http,
    dataDir,
    stopBroker: async (id) => cluster.node("broker", id).runner.stop(),
    async startBroker(id) {
      if (released !== undefined) throw new Error("The cluster has been stopped.");
      await cluster.rejoin(cluster.node("broker", id), READY_TIMEOUT_MS);
    },
    async stop() {
      await release();
      if (failures.length > 0) throw new Error(failures.join("\n"));
    },
  };
}
