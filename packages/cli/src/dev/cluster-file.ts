import { existsSync, readFileSync, rmSync } from "node:fs";
import type { Role } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import type { LocalCluster } from "../cluster/local-cluster.ts";
import type { DevStore } from "./store.ts";

export const CLUSTER_FILE = "cluster.json";

export interface ProcessEntry {
  readonly role: Role | "zookeeper";
  readonly id: number;
  readonly pid: number;
  /** A broker's host:port. */
  readonly address?: string | undefined;
  /** The URL under which a service has /healthz, /readyz and /metrics. */
  readonly health?: string | undefined;
}

/** The content of cluster.json, on which scripts rely. */
export interface ClusterFile {
  readonly bootstrap: string;
  readonly zookeeper: string;
  readonly gateway: { readonly http: string; readonly grpc: string };
  /** Those that are running. */
  readonly processes: readonly ProcessEntry[];
}

/** Removes what an earlier run left. A power cut can leave that empty or zeroed. */
export function removeStaleClusterFile(path: string): void {
  if (!existsSync(path)) return;
  const text = readFileSync(path, "utf8").replaceAll("\0", "");
  if (text !== "" && !(text.includes('"bootstrap"') && text.includes('"processes"')))
    throw new OperatingFault(`${path} is not Millrace's. Move it away, or give another --data-dir.`);
  rmSync(path);
}

export function describeCluster(cluster: LocalCluster, store: DevStore): ClusterFile {
  const services = cluster.nodes().flatMap((node): ProcessEntry[] => {
    const { role, id, runner, healthAddress } = node;
    if (runner.pid === undefined) return [];
    const address = role === "broker" ? node.address() : undefined;
    return [{ role, id, pid: runner.pid, address, health: `http://${healthAddress}` }];
  });
  const zookeeperPid = store.server?.pid;
  return {
    bootstrap: cluster.brokerAddresses().join(","),
    zookeeper: store.connect,
    gateway: cluster.gatewayAddresses(),
    processes:
      zookeeperPid === undefined ? services : [...services, { role: "zookeeper", id: 1, pid: zookeeperPid }],
  };
}
