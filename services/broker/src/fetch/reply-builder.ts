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
import type { ReadableReplica } from "../replication/base/readable-replica.ts";
import { PartitionLeader } from "../replication/leader/partition-leader.ts";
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
    if (status.kind === "toLeader") {
      this.#redirect(this.#addEntry(partition), status.to, "leader");
      partition.highWatermark = -1;
      return undefined;
    }
    const { replica } = status;
    if (status.kind === "toFollower") {
      this.#redirect(this.#addOffsets(partition, replica), status.to, "follower");
      return undefined;
    }
    if (status.kind === "diverged") {
      this.#addOffsets(partition, replica).divergingEpoch = status.at;
      return undefined;
    }
    if (partition.request.fetchOffset < status.maxOffset) {
      return this.#read(this.#addOffsets(partition, replica), partition, replica, status.maxOffset);
    }
    const { set, sessionId, isIncremental } = this.#fetch.session;
    if (!isIncremental || hasNewOffsets(partition, replica)) this.#addOffsets(partition, replica);
    if (sessionId !== NO_SESSION && set.dirty.delete(partition)) set.watch(partition, replica);
    return undefined;
  }

  #read(
    entry: Entry,
    partition: CachedPartition,
    replica: ReadableReplica,
    below: number,
  ): Promise<void> | undefined {
    const { fetchOffset: offset, partitionMaxBytes } = partition.request;
    const maxBytes = Math.max(0, Math.min(partitionMaxBytes, this.#bytesLeft));
    if (maxBytes === 0 && this.#sentSlices > 0) return undefined;
    // The other partitions do not wait for the object store. A later fetch finds these records in the cache.
    if (replica.log.prefetch(offset, this.#isReadCommitted) !== undefined) return undefined;
    const fail = (error: unknown): undefined => {
      if (!(error instanceof StorageError)) throw error;
      const errorCode = replica.isActive ? ErrorCode.KAFKA_STORAGE_ERROR : ErrorCode.NOT_LEADER_OR_FOLLOWER;
      this.#setError(entry, partition, replica.log.topic, errorCode);
    };
    const withSlice = (slice: Slice): Promise<void> | undefined => {
      this.#fetch.slices.push(slice);
      const aborted =
        this.#isReadCommitted && slice.length > 0
          ? replica.log.abortedTransactions(offset, slice.nextOffset)
          : [];
      if (aborted instanceof Promise)
        return aborted.then((list) => this.#attach(entry, partition, replica, slice, list));
      this.#attach(entry, partition, replica, slice, aborted);
      return undefined;
    };
    try {
      const slice = replica.log.read({ offset, below, maxBytes, atLeastOne: this.#sentSlices === 0 });
      return (slice instanceof Promise ? slice.then(withSlice) : withSlice(slice))?.catch(fail);
    } catch (error) {
      return fail(error);
    }
  }

  #attach(
    entry: Entry,
    partition: CachedPartition,
    replica: ReadableReplica,
    slice: Slice,
    aborted: AbortedTransaction[],
  ): void {
    // While the disk was waited for, a new leader may have replaced what was read.
    if (!replica.isActive) {
      this.#setError(entry, partition, replica.log.topic, ErrorCode.NOT_LEADER_OR_FOLLOWER);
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
    const { metrics } = this.#fetch.broker.host;
    const { topic } = replica.log;
    metrics.counter("millrace_broker_bytes_out_total", topic).add(slice.length);
    if (!(replica instanceof PartitionLeader))
      metrics.counter("millrace_broker_follower_bytes_out_total", topic).add(slice.length);
  }

  #redirect(entry: Entry, brokerId: number, role: "leader" | "follower"): void {
    entry.preferredReadReplica = brokerId;
    entry.abortedTransactions = null;
    this.#fetch.broker.host.metrics.counter("millrace_broker_fetch_redirects_total", role).add();
  }

  #addOffsets(partition: CachedPartition, { log }: ReadableReplica): Entry {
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
      preferredReadReplica: -1,
      records: NO_RECORDS,
    };
    const last = this.#topics.at(-1);
    if (last?.key === partition.topicKey) last.partitions.push(entry);
    else this.#topics.push({ key: partition.topicKey, partitions: [entry] });
    return entry;
  }
}
