import type { AwaitedMember } from "@millrace/rpc";
import type { ConsumerGroup } from "./consumer-group.ts";

/** The members that have not reached the target's epoch. Those that have may be waiting for their partitions. */
export function laggingMembers(group: ConsumerGroup): AwaitedMember[] {
  return group.members
    .all()
    .filter(({ current }) => current.memberEpoch !== group.target.epoch)
    .map(({ memberId, instanceId, metadata: { clientId, clientHost }, lastHeardMs }) => ({
      memberId,
      groupInstanceId: instanceId ?? "",
      clientId,
      clientHost,
      lastHeardMs,
    }));
}
