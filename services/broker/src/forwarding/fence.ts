import type { ForwardRequest } from "@millrace/rpc";
import { coordinatorNode, liveNodes } from "../cluster/nodes.ts";
import type { ForwardingContext } from "./context.ts";

/** A group id or a transactional id, and its internal topic. */
export interface FencedKey {
  readonly topic: string;
  readonly key: string;
}

// A commit or an EndTxn can be held up in a frozen or cut-off broker while its client gives up and goes on
// through another. Applied late, it would move an offset back or end the next transaction. A client changes
// brokers only when the partition's leader, and so its epoch, has changed. So only the named broker takes
// such a call from a client, and the coordinator drops one that was sent in an older epoch.

/** Callers in an envelope have no FindCoordinator to follow, and may use any broker. */
export function mayForward({ broker, origin }: ForwardingContext, { topic, key }: FencedKey): boolean {
  if (origin.listener === undefined) return true;
  const named = coordinatorNode(broker.image, liveNodes(broker.image, origin.listener), topic, key);
  return named === undefined || named.nodeId === broker.id;
}

export function fenceOf({ broker }: ForwardingContext, { topic, key }: FencedKey): ForwardRequest["fence"] {
  const partition = broker.coordinators.partitionOf(topic, key);
  return { topic, partition, ownerEpoch: broker.image.partition(topic, partition)?.leaderEpoch ?? -1 };
}
