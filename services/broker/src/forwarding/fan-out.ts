import { type Api, ErrorCode, type Input } from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import { coordinatorNode, liveNodes } from "../cluster/nodes.ts";
import type { ForwardingContext } from "./context.ts";
import type { OwnerLookup } from "./coordinator-client.ts";
import { toCoordinator } from "./to-coordinator.ts";

export interface SplitRequest<Item, Result> {
  readonly topic: string;
  readonly items: readonly Item[];
  keyOfItem(item: Item): string;
  keyOfResult(result: Result): string | undefined;
  send(items: Item[], owner: OwnerLookup): Promise<readonly Result[] | undefined>;
}

/** Asks about each key's partition separately, and puts the results in the order of the request. */
export async function splitByOwner<Item, Result>(
  { broker }: ForwardingContext,
  split: SplitRequest<Item, Result>,
): Promise<Result[]> {
  const { coordinators } = broker;
  const { topic, items, keyOfItem } = split;
  const byPartition = groupBy(items, (item) => coordinators.partitionOf(topic, keyOfItem(item)));
  const answers = await Promise.all(
    [...byPartition].map(([index, ofPartition]) =>
      split.send(ofPartition, () => coordinators.ownerOfPartition(topic, index)),
    ),
  );
  const results = groupBy(answers.flatMap((answer) => answer ?? []).reverse(), split.keyOfResult);
  return items.flatMap((item) => results.get(keyOfItem(item))?.pop() ?? []);
}

/** Asks every coordinator that owns a partition of the topic. One with no owner gives an error response. */
export function sendToAllOwners<Request, Response>(
  context: ForwardingContext,
  api: Api<Request, Response>,
  version: number,
  request: Request,
  topic: string,
): Promise<Input<Response>[]> {
  const { image } = context.broker;
  const ids = new Set(image.topics.get(topic)?.partitions.map(({ coordinator }) => coordinator));
  return Promise.all(
    [...ids].map((id) =>
      toCoordinator(context, api, version, request, () => image.members("coordinator").get(id)),
    ),
  );
}

export function firstError(responses: readonly { readonly errorCode?: number | undefined }[]): number {
  const errorCode = responses.find((response) => response.errorCode)?.errorCode ?? ErrorCode.NONE;
  // Clients do not expect to be sent elsewhere for a listing, but they do retry this.
  return errorCode === ErrorCode.NOT_COORDINATOR ? ErrorCode.COORDINATOR_NOT_AVAILABLE : errorCode;
}

/** Clients add up the listings of all brokers, so each lists the keys for which FindCoordinator names it. */
export function entriesOfThisBroker<Entry>(
  { broker, origin }: ForwardingContext,
  topic: string,
  entries: readonly Entry[],
  keyOf: (entry: Entry) => string | undefined,
): Entry[] {
  const nodes = liveNodes(broker.image, origin.listener);
  return [...new Map(entries.map((entry) => [keyOf(entry) ?? "", entry]))]
    .filter(([key]) => coordinatorNode(broker.image, nodes, topic, key)?.nodeId === broker.id)
    .map(([, entry]) => entry);
}
