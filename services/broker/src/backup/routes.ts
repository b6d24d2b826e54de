import { ErrorCode, Operation } from "@millrace/protocol";
import { BackupService, type Origin, type Route, serveUnary } from "@millrace/rpc";
import type { Settings } from "@millrace/runtime";
import type { Caller } from "@millrace/security";
import type { Backups } from "./backups.ts";
import { type RestoreContext, restoreRecords, restoreRefusal } from "./restore-records.ts";

export interface BackupServices extends RestoreContext {
  readonly settings: Settings;
  /** Empty if the broker has no store. */
  readonly storeUrl: string;
  readonly backups: Backups | undefined;
}

const DENIED = ErrorCode.CLUSTER_AUTHORIZATION_FAILED;
const IS_OFF = "it has no remote.backup.interval.ms. Give every broker the same";

export function backupRoutes(
  services: () => BackupServices,
  callerOf: (request: { readonly caller: Origin | null }) => Caller,
): Route[] {
  return [
    serveUnary(
      BackupService.cutBackup,
      (request) => services().backups?.participant.cut(request) ?? { problem: IS_OFF, partitions: [] },
    ),
    serveUnary(
      BackupService.uploadBackup,
      (request) =>
        services().backups?.participant.upload(request) ?? {
          problem: IS_OFF,
          isDone: false,
          partitions: [],
          committing: [],
        },
    ),
    serveUnary(BackupService.describeBackup, (request) => {
      const { settings, storeUrl: url, backups } = services();
      if (!callerOf(request).mayOnCluster(Operation.DESCRIBE))
        return { errorCode: DENIED, url: "", intervalMs: 0, retentionMs: 0, status: null };
      return {
        errorCode: ErrorCode.NONE,
        url,
        intervalMs: Math.min(settings["remote.backup.interval.ms"], Number.MAX_SAFE_INTEGER),
        retentionMs: Math.min(settings["remote.backup.retention.ms"], Number.MAX_SAFE_INTEGER),
        status: backups?.driver.status() ?? null,
      };
    }),
    serveUnary(BackupService.describeRemoteLogs, (request) => {
      if (!callerOf(request).mayOnCluster(Operation.DESCRIBE)) return { errorCode: DENIED, partitions: [] };
      const { replicas } = services();
      const partitions = [...replicas.all()].flatMap(({ leader }) =>
        leader !== undefined && replicas.remoteLogs?.statusOf(leader)?.isLoaded
          ? { topic: leader.topic, partition: leader.index, sizeBytes: leader.log.remoteSizeBytes }
          : [],
      );
      return { errorCode: ErrorCode.NONE, partitions };
    }),
    serveUnary(BackupService.restoreRecords, (request) =>
      callerOf(request).mayOnCluster(Operation.ALTER)
        ? restoreRecords(services(), request)
        : restoreRefusal(DENIED),
    ),
  ];
}
