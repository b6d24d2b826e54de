import type { ShareGeneration, SharePartitionKey } from "./messages.ts";

/** The states of Kafka's that are stored. Every finished record counts as acknowledged, so that their ranges join. */
export const DeliveryState = { AVAILABLE: 0, ACKNOWLEDGED: 2, ARCHIVING: 3 } as const;

/** What decides a share partition's partition of __share_group_state, as in Kafka. */
export function shareStateKeyOf({ groupId, topicId, partition }: SharePartitionKey): string {
  return `${groupId}:${topicId}:${partition}`;
}

/** Null stands for no state. */
export function isSameGeneration(a: ShareGeneration | null, b: ShareGeneration | null): boolean {
  return a?.stateEpoch === b?.stateEpoch && a?.createdMs === b?.createdMs;
}
