import { setting } from "./definition.ts";
import { long } from "./kinds.ts";

export const backupSettings = {
  "remote.backup.interval.ms": setting(
    long(0),
    0,
    "How often the whole cluster is backed up to remote.storage.url. With 0 it is not. Give every broker the same value.",
  ),
  "remote.backup.retention.ms": setting(
    long(0),
    7 * 24 * 3_600_000,
    "How long each backup is kept, and so how long deleted topics and records can be restored. The newest is always kept.",
  ),
};
