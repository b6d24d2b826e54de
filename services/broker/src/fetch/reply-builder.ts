import {
  ErrorCode,
  errorName,
  Fetch,
  type FetchResponse,
  type Input,
  type MaybePromise,
  type PartitionData,
} from "@millrace/protocol";
import { type AbortedTransaction, type Slice, StorageError } from "@millrace/storage";
import { hintedNodes, leaderHint } from "../cluster/nodes.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { FetchContext } from "./context.ts";
import type { CachedPartition } from "./fetch-set.ts";
import { fetchStatusOf, hasNewOffsets, READ_COMMITTED } from "./partition-status.ts";
import { NO_SESSION } from "./sessions.ts";

const LEADER_HINT_VERSION = 16;
/** A reply's size is a 32-bit number, which must also cover what surrounds the records. */
const MAX_RECORDS_BYTES = 1024 * 1024 * 1024;
const NO_RECORDS = Buffer.alloc(0);

type Entry = { -readonly [Field in keyof Input<PartitionData>]: Input<PartitionData>[Field] };

interface TopicEntry {
  readonly key: string;
  readonly partitions: Entry[];
}

/** Reads the partitions of one fetch in turn, within its byte limits. It awaits only what is not cached. */
export class FetchReplyBuilder {
  readonly #fetch: FetchContext;
  readonly #isReadCommitted: boolean;
  readonly #topics: TopicEntry[] = [];
  readonly #hinted: number[] = [];
  #bytesLeft: number;
  #sentSlices = 0;

  constructor(fetch: FetchContext, maxBytes: number) {
    const { request } = fetch;
    this.#fetch = fetch;
    this.#isReadCommitted = request.isolationLevel === READ_COMMITTED;
    this.#bytesLeft = Math.min(request.maxBytes, maxBytes, MAX_RECORDS_BYTES);
  }

  build(): MaybePromise<Input<FetchResponse>> {
    const { set, isIncremental } = this.#fetch.session;
    return this.#addAll([...(isIncremental ? set.dirty : set.all)].reverse());
  }

  #addAll(rest: CachedPartition[]): MaybePromise<Input<FetchResponse>> {
    for (let partition = rest.pop(); partition !== undefined; partition = rest.pop()) {
      const adding = this.#add(partition);
      if (adding !== undefined) return adding.then(() => this.#addAll(rest));
    }
    const { broker, origin, session } = this.#fetch;
    const { set, sessionId } = session;
    return {
      sessionId,
      responses: this.#topics.map(({ key, partitions }) =>
        set.usesTopicIds ? { topicId: key, partitions } : { topic: key, partitions },
      ),
      nodeEndpoints: hintedNodes(broker.image, origin.listener, this.#hinted),
    };
  }

  #add(partition: CachedPartition): Promise<void> | undefined {
    const status = fetchStatusOf(this.#fetch, partition);
    if (status.kind === "error") {
      this.#setError(this.#addEntry(partition), partition, status.topic, status.errorCode);
      return undefined;
    }
    const { leader } = status;
    if (status.kind === "diverged") {
      this.#addOffsets(partition, leader).divergingEpoch = status.at;
      return undefined;
    }
    if (partition.request.fetchOffset < status.maxOffset) {
      return this.#read(this.#addOffsets(partition, leader), partition, leader, status.maxOffset);
    }
    const { set, sessionId, isIncremental } = this.#fetch.session;
    if (!isIncremental || hasNewOffsets(partition, leader)) this.#addOffsets(partition, leader);
    if (sessionId !== NO_SESSION && set.dirty.delete(partition)) set.watch(partition, leader);
    return undefined;
  }

  #read(
    entry: Entry,
    partition: CachedPartition,
    leader: PartitionLeader,
    below: number,
  ): Promise<void> | undefined {
    const { fetchOffset: offset, partitionMaxBytes } = partition.request;
    const maxBytes = Math.max(0, Math.min(partitionMaxBytes, this.#bytesLeft));
    if (maxBytes === 0 && this.#sentSlices > 0) return undefined;
    const fail = (error: unknown): undefined => {
      if (!(error instanceof StorageError)) throw error;
      const errorCode = leader.isActive ? ErrorCode.KAFKA_STORAGE_ERROR : ErrorCode.NOT_LEADER_OR_FOLLOWER;
      this.#setError(entry, partition, leader.topic, errorCode);
    };
    const withSlice = (slice: Slice): Promise<void> | undefined => {
      this.#fetch.slices.push(slice);
      const aborted =
        this.#isReadCommitted && slice.length > 0
          ? leader.log.abortedTransactions(offset, slice.nextOffset)
          : [];
      if (aborted instanceof Promise)
        return aborted.then((list) => this.#attach(entry, partition, leader, slice, list));
      this.#attach(entry, partition, leader, slice, aborted);
      return undefined;
    };
    try {
      const slice = leader.log.read({ offset, below, maxBytes, atLeastOne: this.#sentSlices === 0 });
      return (slice instanceof Promise ? slice.then(withSlice) : withSlice(slice))?.catch(fail);
    } catch (error) {
      return fail(error);
    }
  }

  #attach(
    entry: Entry,
    partition: CachedPartition,
    leader: PartitionLeader,
    slice: Slice,
    aborted: AbortedTransaction[],
  ): void {
    // While the disk was waited for, a new leader may have replaced what was read.
    if (!leader.isActive) {
      this.#setError(entry, partition, leader.topic, ErrorCode.NOT_LEADER_OR_FOLLOWER);
      return;
    }
    if (slice.length === 0) {
      this.#dropUnsent();
      return;
    }
    entry.records = slice;
    if (this.#isReadCommitted) entry.abortedTransactions = aborted;
    this.#bytesLeft -= slice.length;
    this.#sentSlices++;
    this.#fetch.session.set.moveToBack(partition);
    this.#fetch.broker.host.metrics
      .counter("millrace_broker_bytes_out_total", leader.topic)
      .add(slice.length);
  }

  #addOffsets(partition: CachedPartition, { log }: PartitionLeader): Entry {
    const entry = this.#addEntry(partition);
    entry.highWatermark = partition.highWatermark = log.highWatermark;
    entry.lastStableOffset = partition.lastStableOffset = log.lastStableOffset;
    entry.logStartOffset = partition.logStartOffset = log.startOffset;
    if (this.#isReadCommitted) entry.abortedTransactions = [];
    return entry;
  }

  #setError(entry: Entry, partition: CachedPartition, topic: string, errorCode: ErrorCode): void {
    this.#dropUnsent();
    entry.errorCode = errorCode;
    entry.highWatermark = entry.lastStableOffset = entry.logStartOffset = partition.highWatermark = -1;
    const hint =
      this.#fetch.version >= LEADER_HINT_VERSION
        ? leaderHint(this.#fetch.broker.image, topic, partition.request.partition, errorCode)
        : undefined;
    entry.currentLeader = hint;
    if (hint !== undefined) this.#hinted.push(hint.leaderId);
    this.#fetch.broker.host.metrics
      .counter("millrace_broker_errors_total", Fetch.name, errorName(errorCode))
      .add();
  }

  /** Releases a slice that was read and did not get into the reply. */
  #dropUnsent(): void {
    for (const slice of this.#fetch.slices.splice(this.#sentSlices)) slice.release();
  }

  /** A partition in a reply stays dirty, so the next request checks it again. */
  #addEntry(partition: CachedPartition): Entry {
    const { set } = this.#fetch.session;
    if (set.all.has(partition)) set.dirty.add(partition);
    const entry: Entry = {
      partitionIndex: partition.request.partition,
      errorCode: ErrorCode.NONE,
      highWatermark: -1,
      lastStableOffset: -1,
      logStartOffset: -1,
      divergingEpoch: undefined,
      currentLeader: undefined,
      abortedTransactions: null,
      records: NO_RECORDS,
    };
    const last = this.#topics.at(-1);
    if (last?.key === partition.topicKey) last.partitions.push(entry);
    else this.#topics.push({ key: partition.topicKey, partitions: [entry] });
    return entry;
  }
}
