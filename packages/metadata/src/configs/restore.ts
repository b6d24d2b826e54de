/** What a restore from a backup leaves in the metadata. */

import type { ClusterImage, ConfigValues } from "../image.ts";
import { DEFAULT_ENTITY } from "./broker-configs.ts";

type Configs = Pick<ClusterImage, "config">;

/** Among a topic's configs until its restore has finished. Its value names the backup, so that the restore can resume. */
export const RESTORE_SOURCE_CONFIG = "millrace.restore.source";

/** Among the brokers' defaults. Lower ids were given out by the cluster that was restored. */
export const FIRST_PRODUCER_ID_CONFIG = "millrace.first.producer.id";

/** Undefined unless the topic is being restored. Until then no client may read or write it. */
export function restoreSourceOf(configs: Configs, topic: string): string | undefined {
  return configs.config("topics", topic)[RESTORE_SOURCE_CONFIG];
}

export function firstProducerIdOf(configs: Configs): number {
  const text = configs.config("brokers", DEFAULT_ENTITY)[FIRST_PRODUCER_ID_CONFIG] ?? "";
  return /^\d{1,14}$/.test(text) ? Number(text) : 0;
}

/** Those of the values that a restore has set. A client that replaces all the values does not know of them. */
export function setByRestore(values: ConfigValues): ConfigValues {
  return Object.fromEntries(
    Object.entries(values).filter(
      ([name]) => name === RESTORE_SOURCE_CONFIG || name === FIRST_PRODUCER_ID_CONFIG,
    ),
  );
}
