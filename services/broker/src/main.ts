import { WorkerOffload } from "@millrace/records";
import { openTransport } from "@millrace/rpc";
import { hasGivenId, type RunningService, runService, tuneHeapGrowth } from "@millrace/runtime";
import { createSystemDisk } from "@millrace/storage";
import { openStore } from "@millrace/zookeeper";
import { type BrokerHandle, type BrokerOptions, type RemoteClaim, startBroker } from "./broker.ts";
import { withBrokerId } from "./broker-id.ts";
import { openSocketServer } from "./network/socket-server.ts";
import { ioThreadCount } from "./network/threads/thread-counts.ts";
import type { RemoteStorage } from "./remote-storage.ts";

/** More than the buffers that replication leaves behind between two minor collections. */
const HEAP_ROOM_BYTES = 80 * 1024 * 1024;

export async function start({
  host,
  settings: given,
  signal,
}: Pick<BrokerOptions, "host" | "settings" | "signal">): Promise<BrokerHandle> {
  const store = openStore(host, given);
  const disk = createSystemDisk();
  const settings = await withBrokerId({ settings: given, store, disk, signal });
  if (!hasGivenId(given)) host.logger.setBindings({ serviceId: settings["broker.id"] });
  return startBroker({
    host,
    settings,
    signal,
    transport: openTransport(host, settings),
    store,
    disk,
    openNetwork: openSocketServer,
    offload: new WorkerOffload(ioThreadCount(settings)),
    openRemote: (claim) => openRemote({ host, settings, ...claim }),
  });
}

async function openRemote(
  options: Pick<BrokerOptions, "host" | "settings"> & RemoteClaim,
): Promise<RemoteStorage | undefined> {
  const { "remote.storage.url": url, "remote.log.storage.system.enable": isEnabled } = options.settings;
  if (url === undefined && isEnabled !== true) return undefined;
  const { openClusterStore, RemoteLogManager } = await import("@millrace/remote");
  const hasBackups = options.settings["remote.backup.interval.ms"] > 0;
  const startBackups = hasBackups ? (await import("./backup/backups.ts")).startBackups : undefined;
  const store = await openClusterStore(options);
  return store && { store, startTiering: (parts) => new RemoteLogManager(parts), startBackups };
}

export function main(args: readonly string[]): Promise<RunningService<BrokerHandle>> {
  tuneHeapGrowth(HEAP_ROOM_BYTES);
  return runService("broker", args, start);
}
