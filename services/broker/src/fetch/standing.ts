import { ErrorCode, Operation, ResourceType } from "@millrace/protocol";
import type { EpochEnd } from "@millrace/storage";
import { findLeader, NO_EPOCH } from "../cluster/leaders.ts";
import type { Leader } from "../replication/index.ts";
import type { Exchange } from "../requests/exchange.ts";
import type { Target } from "./fetch-set.ts";

const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;
export const TOPIC_IDS_VERSION = 13;

/** What a fetch of one partition would meet now. */
export type Standing =
  | { readonly kind: "error"; readonly topic: string; readonly errorCode: ErrorCode }
  | { readonly kind: "diverged"; readonly leader: Leader; readonly at: EpochEnd }
  | { readonly kind: "readable"; readonly leader: Leader; readonly below: number };

export function isIsolationLevel(level: number): boolean {
  return level === READ_UNCOMMITTED || level === READ_COMMITTED;
}

export function visibleEnd({ log }: Leader, isolationLevel: number): number {
  return isolationLevel === READ_COMMITTED ? log.lastStableOffset : log.highWatermark;
}

/** Judges the partitions of one request. Each topic's right is asked for once. */
export class Inspector {
  readonly version: number;
  readonly #exchange: Exchange;
  readonly #isolationLevel: number;
  readonly #rights = new Map<string, boolean>();

  constructor(exchange: Exchange, version: number, isolationLevel: number) {
    this.#exchange = exchange;
    this.version = version;
    this.#isolationLevel = isolationLevel;
  }

  /** Rights may have changed while the request waited. */
  forgetRights(): void {
    this.#rights.clear();
  }

  standingOf({ topicKey, wanted }: Target): Standing {
    const { broker } = this.#exchange;
    const topic = this.version >= TOPIC_IDS_VERSION ? broker.image.topicById(topicKey)?.name : topicKey;
    if (topic === undefined) return refused("", ErrorCode.UNKNOWN_TOPIC_ID);
    if (!this.#mayRead(topic)) return refused(topic, ErrorCode.TOPIC_AUTHORIZATION_FAILED);
    if (!isIsolationLevel(this.#isolationLevel)) return refused(topic, ErrorCode.INVALID_REQUEST);
    const leader = findLeader(broker, topic, wanted.partition, wanted.currentLeaderEpoch);
    if (typeof leader === "number") return refused(topic, leader);

    const { log } = leader;
    if (wanted.fetchOffset < log.startOffset) return refused(topic, ErrorCode.OFFSET_OUT_OF_RANGE);
    if (wanted.lastFetchedEpoch !== NO_EPOCH) {
      const at = log.endOffsetForEpoch(wanted.lastFetchedEpoch);
      if (at.endOffset < 0) return refused(topic, ErrorCode.OFFSET_OUT_OF_RANGE);
      if (at.epoch < wanted.lastFetchedEpoch || at.endOffset < wanted.fetchOffset)
        return { kind: "diverged", leader, at };
    }
    if (wanted.fetchOffset > log.endOffset) return refused(topic, ErrorCode.OFFSET_OUT_OF_RANGE);
    return { kind: "readable", leader, below: visibleEnd(leader, this.#isolationLevel) };
  }

  #mayRead(topic: string): boolean {
    let isAllowed = this.#rights.get(topic);
    if (isAllowed === undefined) {
      isAllowed = this.#exchange.caller.may(Operation.READ, ResourceType.TOPIC, topic);
      this.#rights.set(topic, isAllowed);
    }
    return isAllowed;
  }
}

function refused(topic: string, errorCode: ErrorCode): Standing {
  return { kind: "error", topic, errorCode };
}

/** Whether the client has not been told the partition's present offsets. */
export function hasNewOffsets(target: Target, { log }: Leader): boolean {
  return (
    target.highWatermark !== log.highWatermark ||
    target.lastStableOffset !== log.lastStableOffset ||
    target.logStartOffset !== log.startOffset
  );
}
