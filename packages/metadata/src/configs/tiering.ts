/** The rules of a topic's tiering configs, which are Kafka's. */
import type { TopicConfig } from "./topic-configs.ts";

/** In `Member.defaults`, of a broker that has an object store. */
export const HAS_REMOTE_STORE_KEY = "remote.log.storage.system.enable";

const SAME_AS_WHOLE = -2;

/** A broker's default can make a topic compacted after its tiering was accepted. Its uploads then stop. */
export function copiesToRemote(config: TopicConfig): boolean {
  return (
    config.remoteStorageEnable && !config.remoteLogCopyDisable && !config.cleanupPolicy.includes("compact")
  );
}

function localLimitProblem(
  unit: string,
  local: number,
  whole: number,
  isCopied: boolean,
): string | undefined {
  if (local === SAME_AS_WHOLE || local === whole) return undefined;
  if (!isCopied)
    return `With remote.log.copy.disable=true, local.retention.${unit} must be -2 or equal to retention.${unit}.`;
  return whole >= 0 && (local === -1 || local > whole)
    ? `local.retention.${unit} is ${local}, and cannot allow more than retention.${unit}, which is ${whole}.`
    : undefined;
}

/** Why a topic cannot go from one config to the other. */
export function tieringProblem(before: TopicConfig, after: TopicConfig): string | undefined {
  if (!after.remoteStorageEnable) {
    return before.remoteStorageEnable && !after.remoteLogDeleteOnDisable
      ? "To turn remote.storage.enable off, also set remote.log.delete.on.disable=true, which deletes the remote records. " +
          "To keep them readable, leave it on and set remote.log.copy.disable=true."
      : undefined;
  }
  if (after.cleanupPolicy.includes("compact"))
    return "A compacted topic cannot have remote.storage.enable=true. Set cleanup.policy=delete.";
  const isCopied = !after.remoteLogCopyDisable;
  return (
    localLimitProblem("ms", after.localRetentionMs, after.retentionMs, isCopied) ??
    localLimitProblem("bytes", after.localRetentionBytes, after.retentionBytes, isCopied)
  );
}
