/** Loaded only by a broker that has backups on. */
import type { ReplicaManager } from "../replication/replica-manager.ts";
import { BackupDriver, type DriverOptions } from "./driver.ts";
import { BackupParticipant } from "./participant.ts";

export interface Backups {
  readonly participant: BackupParticipant;
  readonly driver: BackupDriver;
  close(): Promise<void>;
}

export function startBackups(options: DriverOptions, replicas: ReplicaManager): Backups {
  const { host, settings, link, store } = options;
  const participant = new BackupParticipant(host, link.image, replicas, store);
  const driver = new BackupDriver(options);
  const gauges = [
    host.metrics.gauge("millrace_backup_interval_seconds", (report) =>
      report(settings["remote.backup.interval.ms"] / 1000),
    ),
    host.metrics.gauge("millrace_backup_age_seconds", (report) => {
      const status = driver.status();
      if (status !== null) report(status.ageMs / 1000);
    }),
  ];
  return {
    participant,
    driver,
    async close() {
      for (const remove of gauges) remove();
      await Promise.all([driver.close(), participant.close()]);
    },
  };
}
