import type { ClusterLink } from "@millrace/membership";
import { internalPartitionFor, SHARE_STATE_TOPIC, type Topic } from "@millrace/metadata";
import { ErrorCode, ListOffsets } from "@millrace/protocol";
import {
  ControllerService,
  CoordinatorService,
  forward,
  RpcError,
  type SharePartitionKey,
  shareStateKeyOf,
  type Unary,
} from "@millrace/rpc";
import { type Clock, groupBy, sleep } from "@millrace/runtime";

const TIMEOUT_MS = 3000;
const RETRY_MS = 50;
const CALLS_AT_ONCE = 256;
const LIST_OFFSETS_VERSION = 7;
const LATEST = -1;

export interface ShareOffset {
  readonly errorCode: ErrorCode;
  /** These are -1 where they are not known. */
  readonly startOffset: number;
  readonly leaderEpoch: number;
  readonly lag: number;
}

const NO_OFFSET = { startOffset: -1, leaderEpoch: -1, lag: -1 };

/** Reads and changes share partitions for an operator, at whichever coordinators own them, until a deadline. */
export class ShareOffsets {
  readonly #link: ClusterLink;
  readonly #clock: Clock;
  readonly #deadlineMs: number;

  constructor(link: ClusterLink, clock: Clock, withinMs: number) {
    this.#link = link;
    this.#clock = clock;
    this.#deadlineMs = clock.monotonicMs() + withinMs;
  }

  /** The lag counts the offsets from the start offset to the log's end that are not finished. */
  async describe(groupId: string, topic: Topic, partitions: readonly number[]): Promise<ShareOffset[]> {
    if (!this.#hasTopic()) return partitions.map(() => ({ ...NO_OFFSET, errorCode: ErrorCode.NONE }));
    const states = await inChunks(partitions, (partition) => {
      const key = { groupId, topicId: topic.id, partition };
      return this.#call(CoordinatorService.readShareState, { key, fromOffset: -1 });
    });
    const ends = await this.#endOffsets(topic, partitions);
    return states.map((state, i) => {
      if (typeof state === "number") return { ...NO_OFFSET, errorCode: state };
      if (state.generation === null) return { ...NO_OFFSET, errorCode: ErrorCode.NONE };
      const { startOffset, leaderEpoch, finishedCount } = state;
      const end = ends.get(partitions[i] ?? -1);
      const lag = end === undefined ? -1 : Math.max(end - startOffset - finishedCount, 0);
      return { errorCode: ErrorCode.NONE, startOffset, leaderEpoch: Math.max(leaderEpoch, 0), lag };
    });
  }

  /** A negative offset deletes the state. Gives one code for each. */
  async reset(changes: readonly { key: SharePartitionKey; startOffset: number }[]): Promise<ErrorCode[]> {
    const isDeletion = changes.every(({ startOffset }) => startOffset < 0);
    // This coordinator may not have heard of the topic yet, so even a deletion asks the controller.
    if (changes.length > 0 && !this.#hasTopic() && !(await this.#reachTopic(isDeletion)))
      return changes.map(() => ErrorCode.COORDINATOR_NOT_AVAILABLE);
    if (!this.#hasTopic()) return changes.map(() => ErrorCode.NONE);
    return inChunks(changes, async (change) => {
      for (;;) {
        const read = await this.#call(CoordinatorService.readShareState, { key: change.key, fromOffset: -1 });
        if (typeof read === "number") return read;
        const outcome = await this.#call(CoordinatorService.resetShareState, {
          ...change,
          generation: read.generation,
        });
        if (outcome !== ErrorCode.FENCED_STATE_EPOCH)
          return typeof outcome === "number" ? outcome : ErrorCode.NONE;
      }
    });
  }

  #hasTopic(): boolean {
    return this.#link.image.topics.has(SHARE_STATE_TOPIC);
  }

  async #reachTopic(onlyIfPresent: boolean): Promise<boolean> {
    const reply = await this.#link
      .callController(ControllerService.createShareStateTopic, { onlyIfPresent }, TIMEOUT_MS)
      .catch(undefinedIfRpcError);
    const hasReached = reply?.position ? await this.#link.reached(reply.position, TIMEOUT_MS) : false;
    return hasReached && (onlyIfPresent || this.#hasTopic());
  }

  /** Repeating any of these calls does no harm. Every failure but a fencing becomes a code that clients retry. */
  async #call<Request extends { key: SharePartitionKey | null }, Response extends { errorCode: number }>(
    method: Unary<Request, Response>,
    request: NoInfer<Request> & { key: SharePartitionKey },
  ): Promise<Response | ErrorCode> {
    const { image, channels } = this.#link;
    for (let leftMs = this.#leftMs(); leftMs > 0; leftMs = this.#leftMs()) {
      const partitions = image.topics.get(SHARE_STATE_TOPIC)?.partitions ?? [];
      const state = partitions[internalPartitionFor(shareStateKeyOf(request.key), partitions.length)];
      const owner = state && image.members("coordinator").get(state.coordinator);
      const channel = owner && channels.to(owner.rpcAddress);
      const response = await channel
        ?.call(method, request, Math.min(leftMs, TIMEOUT_MS))
        .catch(undefinedIfRpcError);
      if (response?.errorCode === ErrorCode.NONE) return response;
      if (response?.errorCode === ErrorCode.FENCED_STATE_EPOCH) return ErrorCode.FENCED_STATE_EPOCH;
      await sleep(this.#clock, RETRY_MS);
    }
    return ErrorCode.COORDINATOR_NOT_AVAILABLE;
  }

  /** A partition whose leader does not answer is left out. */
  async #endOffsets(topic: Topic, indexes: readonly number[]): Promise<Map<number, number>> {
    const { image, channels } = this.#link;
    const ends = new Map<number, number>();
    const byLeader = groupBy([...new Set(indexes)], (index) => topic.partitions[index]?.leader ?? -1);
    const asked = [...byLeader].map(async ([leaderId, led]) => {
      const leader = image.members("broker").get(leaderId);
      if (leader === undefined || this.#leftMs() <= 0) return;
      const partitions = led.map((partitionIndex) => ({ partitionIndex, timestamp: LATEST }));
      const reply = await forward(this.#clock, channels.to(leader.rpcAddress), {
        api: ListOffsets,
        version: LIST_OFFSETS_VERSION,
        request: { replicaId: -1, topics: [{ name: topic.name, partitions }] },
        timeoutMs: TIMEOUT_MS,
      }).catch(undefinedIfRpcError);
      for (const { partitionIndex, errorCode, offset } of reply?.topics[0]?.partitions ?? [])
        if (errorCode === ErrorCode.NONE) ends.set(partitionIndex, offset);
    });
    await Promise.all(asked);
    return ends;
  }

  #leftMs(): number {
    return this.#deadlineMs - this.#clock.monotonicMs();
  }
}

function undefinedIfRpcError(error: unknown): undefined {
  if (error instanceof RpcError) return undefined;
  throw error;
}

async function inChunks<Item, Result>(
  items: readonly Item[],
  run: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let at = 0; at < items.length; at += CALLS_AT_ONCE)
    results.push(...(await Promise.all(items.slice(at, at + CALLS_AT_ONCE).map(run))));
  return results;
}
