import type { TopicId } from "@millrace/metadata";
import {
  type AcquiredRecords,
  ErrorCode,
  isRetriable,
  randomUuid,
  ShareAcknowledge,
  ShareFetch,
} from "@millrace/protocol";
import { LeaseEpoch } from "@millrace/rpc";
import { groupBy, onAbort } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { newAbortController } from "../kafka/concurrency.ts";
import { topicSubject } from "../kafka/topics.ts";
import { fromKafka, GatewayError, succeeded } from "../messages/errors.ts";
import type { TopicPartition } from "../messages/types.ts";
import { memberIdOf, queueSubject } from "./receipt.ts";

/** A broker sends one batch even if that is larger. */
const MAX_FETCH_BYTES = 1024 * 1024;
const RECORD_LIMIT_MODE = 1;
/** On top of the time that the broker may wait for records. */
const TIMEOUT_MS = 10_000;
/** How long a fetch gets to end by itself, once its broker has been told that it is not wanted. */
const CANCEL_AFTER_MS = 1000;
const CANCELLED = new GatewayError("CANCELLED", "The fetch is no longer wanted.");

export interface LeasePartition extends TopicPartition {
  readonly topicId: TopicId;
}

export interface Acquired extends LeasePartition {
  readonly records: Buffer;
  readonly ranges: readonly AcquiredRecords[];
}

export interface Fetched {
  readonly acquired: readonly Acquired[];
  readonly lockMs: number;
  /** A partition has an error that will pass, such as a new leader. */
  readonly hasFault: boolean;
}

export interface FetchOptions {
  readonly queue: string;
  readonly brokerId: number;
  readonly partitions: readonly LeasePartition[];
  readonly maxRecords: number;
  readonly waitMs: number;
  readonly isFirst: boolean;
}

function topicsOf<At extends LeasePartition, Entry>(
  partitions: readonly At[],
  entryOf: (at: At) => Entry,
): { topicId: TopicId; partitions: Entry[] }[] {
  return [...groupBy(partitions, ({ topicId }) => topicId)].map(([topicId, ofTopic]) => ({
    topicId,
    partitions: ofTopic.map(entryOf),
  }));
}

/** One ShareFetch to one broker, and the locks that it takes. */
export class Lease {
  readonly id: string;
  readonly options: FetchOptions;
  /** A failure is a value, since nobody may be waiting for it any more. */
  readonly fetched: Promise<Fetched | GatewayError>;
  readonly #client: KafkaClient;
  readonly #aborter = newAbortController();
  #isFetching = true;

  /** The client must outlive the call, or the records of a cancelled call would stay locked. */
  constructor(client: KafkaClient, options: FetchOptions) {
    this.id = randomUuid(client.host.random);
    this.options = options;
    this.#client = client;
    const stopListening = onAbort(client.signal, () => this.#aborter.abort(client.signal.reason));
    this.fetched = this.#fetch()
      .catch((error: unknown) => {
        if (error instanceof GatewayError) return error;
        throw error;
      })
      .finally(() => {
        this.#isFetching = false;
        stopListening();
      });
  }

  /** Ends the fetch, and gives back whatever it has locked. */
  async abandon(): Promise<void> {
    const { partitions } = this.options;
    if (this.#isFetching) await this.giveBack(partitions);
    // The broker may have seen that before the fetch.
    const timer = this.#client.clock.after(CANCEL_AFTER_MS, () => this.#aborter.abort(CANCELLED));
    const fetched = await this.fetched.finally(() => timer.cancel());
    if (!(fetched instanceof GatewayError)) await this.giveBack(fetched.acquired);
    else if (fetched === CANCELLED || fetched.failure.outcomeUnknown) await this.giveBack(partitions);
  }

  /** For records that no worker has seen, so it does not count as a delivery. If it fails, their locks expire. */
  async giveBack(partitions: readonly (LeasePartition & { readonly fromOffset?: number })[]): Promise<void> {
    if (partitions.length === 0) return;
    const { queue, brokerId } = this.options;
    const topics = topicsOf(partitions, ({ partition, fromOffset = 0 }) => ({
      partitionIndex: partition,
      acknowledgementBatches: [{ firstOffset: fromOffset, lastOffset: fromOffset, acknowledgeTypes: [] }],
    }));
    const request = {
      groupId: queue,
      memberId: memberIdOf(this.id),
      shareSessionEpoch: LeaseEpoch.RETURN,
      topics,
    };
    try {
      await this.#client.send(brokerId, ShareAcknowledge, request, TIMEOUT_MS);
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
    }
  }

  async #fetch(): Promise<Fetched> {
    const { queue, brokerId, partitions, maxRecords, waitMs, isFirst } = this.options;
    const request = {
      groupId: queue,
      memberId: memberIdOf(this.id),
      shareSessionEpoch: isFirst ? LeaseEpoch.FIRST_FETCH : LeaseEpoch.USE,
      maxWaitMs: waitMs,
      minBytes: 1,
      maxBytes: MAX_FETCH_BYTES,
      maxRecords,
      batchSize: maxRecords,
      shareAcquireMode: RECORD_LIMIT_MODE,
      topics: topicsOf(partitions, ({ partition }) => ({
        partitionIndex: partition,
        acknowledgementBatches: [],
      })),
      forgottenTopicsData: [],
    };
    const reply = await this.#client
      .until(this.#aborter.signal)
      .send(brokerId, ShareFetch, request, waitMs + TIMEOUT_MS);
    const names = new Map(partitions.map(({ topicId, topic }) => [topicId, topic]));
    const entries = succeeded(reply, queueSubject(queue), "queue").responses.flatMap(
      ({ topicId, partitions: ofTopic }) =>
        ofTopic.map(({ partitionIndex: partition, errorCode, records, acquiredRecords: ranges }) => ({
          topicId,
          topic: names.get(topicId) ?? "",
          partition,
          errorCode,
          records,
          ranges,
        })),
    );
    const acquired = entries.filter(({ ranges }) => ranges.length > 0);
    const failed = entries.filter(({ errorCode }) => errorCode !== ErrorCode.NONE);
    const refused = failed.find(({ errorCode }) => !isRetriable(errorCode));
    if (refused && acquired.length === 0) throw fromKafka(refused, topicSubject(refused.topic), "topics");
    return { acquired, lockMs: reply.acquisitionLockTimeoutMs, hasFault: failed.length > 0 };
  }
}
