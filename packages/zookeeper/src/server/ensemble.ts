import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Installation } from "./installation.ts";
import { claimPorts, LOOPBACK } from "./ports.ts";
import { ZooKeeperServer } from "./process.ts";

/** The short tick makes a session expire within 100 ms of its timeout. */
const SHARED_CONFIG = [
  "tickTime=100",
  "initLimit=200",
  "syncLimit=50",
  "minSessionTimeout=200",
  "maxSessionTimeout=600000",
  "maxClientCnxns=0",
  "dataDir=./data",
  `clientPortAddress=${LOOPBACK}`,
  "admin.enableServer=false",
  "4lw.commands.whitelist=srvr,ruok",
  "preAllocSize=1024",
  "autopurge.purgeInterval=1",
];

export interface EnsembleOptions {
  /** Each server gets a folder in it. */
  readonly dataDir: string;
  readonly servers?: 1 | 3;
  /** Client ports, in order. A missing one, or 0, means a free port. */
  readonly ports?: readonly number[];
}

export interface Ensemble {
  /** The value for zookeeper.connect. */
  readonly connect: string;
  readonly servers: readonly ZooKeeperServer[];
  stop(): Promise<void>;
}

/** Starts ZooKeeper on loopback, and resolves once every server serves. */
export async function startZooKeeper(
  installation: Installation,
  options: EnsembleOptions,
): Promise<Ensemble> {
  const { dataDir, servers: count = 1, ports: wanted = [] } = options;
  const clientPorts = Array.from({ length: count }, (_, index) => wanted[index] ?? 0);
  const ports = await claimPorts([...clientPorts, ...new Array(count === 1 ? 0 : 2 * count).fill(0)]);
  const peerPorts = ports.splice(count);
  const peers =
    count === 1
      ? []
      : ports.map(
          (_, index) => `server.${index + 1}=${LOOPBACK}:${peerPorts[index]}:${peerPorts[count + index]}`,
        );

  const servers = ports.map((port, index) => {
    const folder = resolve(dataDir, `server-${index + 1}`);
    mkdirSync(join(folder, "data"), { recursive: true });
    writeFileSync(join(folder, "data", "myid"), `${index + 1}\n`);
    writeFileSync(join(folder, "zoo.cfg"), [...SHARED_CONFIG, `clientPort=${port}`, ...peers, ""].join("\n"));
    return new ZooKeeperServer(
      installation,
      folder,
      port,
      peerPorts.filter((_, at) => at % count === index),
    );
  });
  const stop = async (): Promise<void> => {
    await Promise.all(servers.map((server) => server.kill()));
  };
  try {
    await Promise.all(servers.map((server) => server.start()));
  } catch (error) {
    await stop();
    throw error;
  }
  return { connect: ports.map((port) => `${LOOPBACK}:${port}`).join(","), servers, stop };
}
