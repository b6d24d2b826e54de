import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { errorMessage, OperatingFault } from "@millrace/runtime";
import { findZooKeeper, type Installation, type ZooKeeperServer } from "@millrace/zookeeper/server";
import { startZooKeeperOnFreePorts } from "../cluster/local-zookeeper.ts";
import { recordChoice, type StoreChoice } from "./store-choice.ts";

export interface DevStore {
  readonly choice: StoreChoice;
  /** The value for zookeeper.connect. */
  readonly connect: string;
  /** The process that the launcher started, if any. */
  readonly server?: ZooKeeperServer | undefined;
  stop(): Promise<void>;
}

export interface StoreOptions {
  readonly dataDir: string;
  readonly choice: StoreChoice | undefined;
  /** Used if it is free. */
  readonly preferredPort: number;
  readonly print: (line: string) => void;
}

export async function startStore(options: StoreOptions): Promise<DevStore> {
  const { dataDir, choice, print } = options;
  if (choice?.store === "external") {
    print(`Using ZooKeeper at ${choice.connect}`);
    return { choice, connect: choice.connect, stop: async () => {} };
  }
  if (choice?.store === "embedded") return startEmbedded(options);

  const installation = await findZooKeeper({ onProgress: print }).catch((cause: unknown) => {
    const advice = "Install ZooKeeper, name one with --zookeeper, or use --embedded on a new folder.";
    throw new OperatingFault(`Could not fetch ZooKeeper (${errorMessage(cause)}). ${advice}`, { cause });
  });
  if (installation !== undefined) return startLocalZooKeeper(installation, options);
  if (choice !== undefined) {
    const advice = "Install Java with ZooKeeper or Maven, or give another --data-dir.";
    throw new OperatingFault(`${dataDir} was made with ZooKeeper, which cannot be run here. ${advice}`);
  }
  print("Found no Java with ZooKeeper or Maven, so this data folder gets the embedded store.");
  return startEmbedded(options);
}

async function startLocalZooKeeper(
  installation: Installation,
  { dataDir, preferredPort, print }: StoreOptions,
): Promise<DevStore> {
  print(`Starting ZooKeeper from ${installation.source}`);
  const choice = { store: "zookeeper" } as const;
  recordChoice(dataDir, choice);
  const { connect, servers, stop } = await startZooKeeperOnFreePorts(installation, {
    dataDir: join(dataDir, "zookeeper"),
    ports: [preferredPort],
  }).catch((cause: unknown) => {
    throw new OperatingFault(errorMessage(cause), { cause });
  });
  return { choice, connect, server: servers[0], stop };
}

async function startEmbedded({ dataDir, print }: StoreOptions): Promise<DevStore> {
  print("Starting the embedded store");
  const choice = { store: "embedded" } as const;
  recordChoice(dataDir, choice);
  const { startEmbeddedServer } = await import("@millrace/zookeeper");
  mkdirSync(join(dataDir, "embedded"), { recursive: true });
  const server = await startEmbeddedServer({
    file: join(dataDir, "embedded", "store"),
    onError: (error) => print(`The embedded store could not save a change: ${errorMessage(error)}`),
  });
  return { choice, connect: server.connect, stop: () => server.stop() };
}
