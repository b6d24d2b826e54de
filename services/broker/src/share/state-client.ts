import {
  type GroupConfig,
  OFFSETS_TOPIC,
  offsetResetDurationMs,
  SHARE_STATE_TOPIC,
} from "@millrace/metadata";
import { ErrorCode, toErrorCode } from "@millrace/protocol";
import {
  ControllerService,
  CoordinatorService,
  isSameGeneration,
  RpcError,
  type ShareGeneration,
  type SharePartitionKey,
  type StateBatch,
  shareStateKeyOf,
  type Unary,
} from "@millrace/rpc";
import { isCoordinatorMoving } from "../forwarding/coordinator-client.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { ShareContext } from "./context.ts";

const TIMEOUT_MS = 5000;
/** Matches no stored leader epoch. */
const NO_STATE_EPOCH = -2;
const FROM_START = 0;
const NO_BATCHES = -1;

export interface LoadedState {
  readonly generation: ShareGeneration | null;
  readonly startOffset: number;
  readonly batches: readonly StateBatch[];
}

/** One leader's calls about one share partition's stored state. Each failure is an error code. */
export class ShareStateClient {
  readonly #context: ShareContext;
  readonly #key: SharePartitionKey;
  readonly #leader: PartitionLeader;

  constructor(context: ShareContext, key: SharePartitionKey, leader: PartitionLeader) {
    this.#context = context;
    this.#key = key;
    this.#leader = leader;
  }

  /** Fences every earlier leader, and then reads what they stored. It creates the state if the group has none. */
  async load(config: GroupConfig): Promise<LoadedState | ErrorCode> {
    const key = this.#key;
    const { log, leaderEpoch } = this.#leader;
    const known = this.#context.link.image.topics.has(SHARE_STATE_TOPIC)
      ? await this.#callOwner(CoordinatorService.readShareState, { key, fromOffset: NO_BATCHES })
      : undefined;
    if (typeof known === "number") return known;
    let initialOffset = -1;
    if (!known?.generation) {
      const errorCode = await this.#prepareFirstUse();
      if (errorCode !== ErrorCode.NONE) return errorCode;
      initialOffset = await this.#initialOffset(config);
    }
    if (!this.#leader.isActive) return ErrorCode.NOT_LEADER_OR_FOLLOWER;
    if (!known?.generation && initialOffset < 0) return ErrorCode.OFFSET_NOT_AVAILABLE;
    const knownEpoch = known?.generation ? known.leaderEpoch : NO_STATE_EPOCH;
    // After an unclean election, the offsets past the end of that epoch name other records than they did then.
    const epochEnd = knownEpoch < 0 ? -1 : log.endOffsetForEpoch(knownEpoch).endOffset;
    const validEndOffset = epochEnd < 0 ? log.endOffset : epochEnd;
    const request = { key, leaderEpoch, knownEpoch, validEndOffset, initialOffset };
    const opened = await this.#callOwner(CoordinatorService.openShareState, request);
    return typeof opened === "number" ? opened : this.#readAll(opened.generation);
  }

  /** Writes only add to what is stored, so one may be repeated or arrive late. */
  async write(
    generation: ShareGeneration | null,
    startOffset: number,
    batches: readonly StateBatch[],
  ): Promise<{ readonly isFull: boolean } | ErrorCode> {
    const request = {
      key: this.#key,
      generation,
      leaderEpoch: this.#leader.leaderEpoch,
      startOffset,
      batches,
    };
    return this.#callOwner(CoordinatorService.writeShareState, request);
  }

  async #readAll(generation: ShareGeneration | null): Promise<LoadedState | ErrorCode> {
    const batches: StateBatch[] = [];
    for (let fromOffset = FROM_START; ; ) {
      const part = await this.#callOwner(CoordinatorService.readShareState, { key: this.#key, fromOffset });
      if (typeof part === "number") return part;
      if (!isSameGeneration(part.generation, generation)) return ErrorCode.FENCED_STATE_EPOCH;
      for (const batch of part.batches) batches.push(batch);
      if (!part.hasMore) return { generation, startOffset: part.startOffset, batches };
      fromOffset = (batches.at(-1)?.lastOffset ?? fromOffset) + 1;
    }
  }

  /** State is made only for a group that lists the topic, so that deleting the group finds it. */
  async #prepareFirstUse(): Promise<ErrorCode> {
    const { link } = this.#context;
    const key = this.#key;
    const checked = await this.#call(OFFSETS_TOPIC, key.groupId, CoordinatorService.checkShareGroup, { key });
    if (typeof checked === "number") return checked;
    if (link.image.topics.has(SHARE_STATE_TOPIC)) return ErrorCode.NONE;
    try {
      const { position } = await link.callController(
        ControllerService.createShareStateTopic,
        { onlyIfPresent: false },
        TIMEOUT_MS,
      );
      if (position) await link.reached(position, TIMEOUT_MS);
      return ErrorCode.NONE;
    } catch (error) {
      if (error instanceof RpcError) return ErrorCode.COORDINATOR_NOT_AVAILABLE;
      throw error;
    }
  }

  /** -1 while a new leader does not know the log's committed end. */
  async #initialOffset({ shareAutoOffsetReset: reset, shareIsolationLevel }: GroupConfig): Promise<number> {
    const { log, knowsLatestOffset } = this.#leader;
    if (reset === "earliest") return log.startOffset;
    if (!knowsLatestOffset) return -1;
    const end = shareIsolationLevel === "read_committed" ? log.lastStableOffset : log.highWatermark;
    const durationMs = offsetResetDurationMs(reset);
    if (durationMs === undefined) return end;
    const sinceMs = Math.max(this.#context.host.clock.nowMs() - durationMs, 0);
    return (await log.offsetForTimestamp(sinceMs, end))?.offset ?? end;
  }

  #callOwner<Request, Response extends { readonly errorCode: number }>(
    method: Unary<Request, Response>,
    request: NoInfer<Request>,
  ): Promise<Response | ErrorCode> {
    return this.#call(SHARE_STATE_TOPIC, shareStateKeyOf(this.#key), method, request);
  }

  async #call<Request, Response extends { readonly errorCode: number }>(
    topic: string,
    key: string,
    method: Unary<Request, Response>,
    request: NoInfer<Request>,
  ): Promise<Response | ErrorCode> {
    const { coordinators } = this.#context;
    const response = await coordinators.call<Response>({
      owner: coordinators.ownerOf(topic, key),
      send: (channel, signal) => channel.call(method, request, TIMEOUT_MS, signal),
      isCoordinatorMoving: ({ errorCode }) => isCoordinatorMoving(errorCode),
    });
    if (typeof response === "number" || response.errorCode === ErrorCode.NONE) return response;
    return toErrorCode(response.errorCode);
  }
}
