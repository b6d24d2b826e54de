import {
  type BackupPoint,
  imageKey,
  newestPointTime,
  type ObjectStore,
  objectName,
  openOwnedStore,
  readImage,
  readPoint,
} from "@millrace/remote";
import { createMetrics, loadSettings, systemClock, systemRandom } from "@millrace/runtime";
import { decodeCopy, type MetadataCopy } from "@millrace/zookeeper";
import { CommandError } from "../admin/input/usage.ts";

export interface StoreFlags {
  readonly config?: string;
  readonly set?: readonly string[];
}

export interface Backup {
  readonly url: string;
  readonly clusterId: string;
  readonly store: ObjectStore;
}

/** It only reads the store. */
export async function withBackup<Result>(
  url: string,
  { config, set = [] }: StoreFlags,
  work: (backup: Backup) => Promise<Result>,
): Promise<Result> {
  const { settings } = loadSettings({ file: config, environment: process.env, flags: [...set] });
  const host = { clock: systemClock, random: systemRandom, metrics: createMetrics() };
  const { clusterId, store } = await openOwnedStore({ url, settings, host });
  try {
    return await work({ url, clusterId, store });
  } finally {
    store.close();
  }
}

export async function newestPoint({ url, store }: Backup): Promise<BackupPoint> {
  const takenMs = await newestPointTime(store);
  if (takenMs !== undefined) return readPoint(store, takenMs);
  throw new CommandError(`${url} has no backup. Brokers take them only with remote.backup.interval.ms set.`);
}

export async function metadataAt({ store }: Backup, point: BackupPoint): Promise<MetadataCopy> {
  return decodeCopy(await readImage(store, point), objectName(store, imageKey(point.imageMs)));
}

const PARTITIONS_AT_ONCE = 4;

/** After a failure it begins no more, and waits for those under way. */
export async function forEachPartition<Item>(
  items: readonly Item[],
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const queue = items.values();
  const failures: unknown[] = [];
  const worker = async (): Promise<void> => {
    for (const item of queue) {
      if (failures.length > 0) return;
      await work(item).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: PARTITIONS_AT_ONCE }, worker));
  if (failures.length > 0) throw failures[0];
}
