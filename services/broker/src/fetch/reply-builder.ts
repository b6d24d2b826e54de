import {
  ErrorCode,
  errorName,
  Fetch,
  type FetchRequest,
  type FetchResponse,
  type Input,
  type MaybePromise,
  type PartitionData,
} from "@millrace/protocol";
import { type AbortedTransaction, type Slice, StorageError } from "@millrace/storage";
import { hintedNodes, leaderHint } from "../cluster/leaders.ts";
import type { Leader } from "../replication/index.ts";
import type { Exchange } from "../requests/exchange.ts";
import type { Target } from "./fetch-set.ts";
import { NO_SESSION, type OpenFetch } from "./sessions.ts";
import { hasNewOffsets, type Inspector, READ_COMMITTED } from "./standing.ts";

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
export class ReplyBuilder {
  readonly #exchange: Exchange;
  readonly #fetch: OpenFetch;
  readonly #inspector: Inspector;
  readonly #isReadCommitted: boolean;
  readonly #topics: TopicEntry[] = [];
  readonly #hinted: number[] = [];
  #bytesLeft: number;
  #sentSlices = 0;

  constructor(
    exchange: Exchange,
    request: FetchRequest,
    fetch: OpenFetch,
    inspector: Inspector,
    maxBytes: number,
  ) {
    this.#exchange = exchange;
    this.#fetch = fetch;
    this.#inspector = inspector;
    this.#isReadCommitted = request.isolationLevel === READ_COMMITTED;
    this.#bytesLeft = Math.min(request.maxBytes, maxBytes, MAX_RECORDS_BYTES);
  }

  build(): MaybePromise<Input<FetchResponse>> {
    const { set, isIncremental } = this.#fetch;
    return this.#addAll([...(isIncremental ? set.due : set.all)].reverse());
  }

  #addAll(rest: Target[]): MaybePromise<Input<FetchResponse>> {
    for (let target = rest.pop(); target !== undefined; target = rest.pop()) {
      const adding = this.#add(target);
      if (adding !== undefined) return adding.then(() => this.#addAll(rest));
    }
    const { set, sessionId } = this.#fetch;
    return {
      sessionId,
      responses: this.#topics.map(({ key, partitions }) =>
        set.usesTopicIds ? { topicId: key, partitions } : { topic: key, partitions },
      ),
      nodeEndpoints: hintedNodes(this.#exchange, this.#hinted),
    };
  }

  #add(target: Target): Promise<void> | undefined {
    const standing = this.#inspector.standingOf(target);
    if (standing.kind === "error") {
      this.#refuse(this.#append(target), target, standing.topic, standing.errorCode);
      return undefined;
    }
    const { leader } = standing;
    if (standing.kind === "diverged") {
      this.#describe(target, leader).divergingEpoch = standing.at;
      return undefined;
    }
    if (target.wanted.fetchOffset < standing.below) {
      return this.#read(this.#describe(target, leader), target, leader, standing.below);
    }
    const { set, sessionId, isIncremental } = this.#fetch;
    if (!isIncremental || hasNewOffsets(target, leader)) this.#describe(target, leader);
    if (sessionId !== NO_SESSION && set.due.delete(target)) set.watch(target, leader);
    return undefined;
  }

  #read(entry: Entry, target: Target, leader: Leader, below: number): Promise<void> | undefined {
    const { fetchOffset: offset, partitionMaxBytes } = target.wanted;
    const maxBytes = Math.max(0, Math.min(partitionMaxBytes, this.#bytesLeft));
    if (maxBytes === 0 && this.#sentSlices > 0) return undefined;
    const fail = (error: unknown): undefined => {
      if (!(error instanceof StorageError)) throw error;
      const errorCode = leader.isActive ? ErrorCode.KAFKA_STORAGE_ERROR : ErrorCode.NOT_LEADER_OR_FOLLOWER;
      this.#refuse(entry, target, leader.topic, errorCode);
    };
    const withSlice = (slice: Slice): Promise<void> | undefined => {
      this.#exchange.slices.push(slice);
      const aborted =
        this.#isReadCommitted && slice.length > 0
          ? leader.log.abortedTransactions(offset, slice.nextOffset)
          : [];
      if (aborted instanceof Promise)
        return aborted.then((list) => this.#attach(entry, target, leader, slice, list));
      this.#attach(entry, target, leader, slice, aborted);
      return undefined;
    };
    try {
      const slice = leader.log.read({ offset, below, maxBytes, atLeastOne: this.#sentSlices === 0 });
      return (slice instanceof Promise ? slice.then(withSlice) : withSlice(slice))?.catch(fail);
    } catch (error) {
      return fail(error);
    }
  }

  #attach(entry: Entry, target: Target, leader: Leader, slice: Slice, aborted: AbortedTransaction[]): void {
    // While the disk was waited for, a new leader may have replaced what was read.
    if (!leader.isActive) {
      this.#refuse(entry, target, leader.topic, ErrorCode.NOT_LEADER_OR_FOLLOWER);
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
    this.#fetch.set.moveToBack(target);
    this.#exchange.broker.host.metrics
      .counter("millrace_broker_bytes_out_total", leader.topic)
      .add(slice.length);
  }

  #describe(target: Target, { log }: Leader): Entry {
    const entry = this.#append(target);
    entry.highWatermark = target.highWatermark = log.highWatermark;
    entry.lastStableOffset = target.lastStableOffset = log.lastStableOffset;
    entry.logStartOffset = target.logStartOffset = log.startOffset;
    if (this.#isReadCommitted) entry.abortedTransactions = [];
    return entry;
  }

  #refuse(entry: Entry, target: Target, topic: string, errorCode: ErrorCode): void {
    this.#dropUnsent();
    entry.errorCode = errorCode;
    entry.highWatermark = entry.lastStableOffset = entry.logStartOffset = target.highWatermark = -1;
    const hint =
      this.#inspector.version >= LEADER_HINT_VERSION
        ? leaderHint(this.#exchange, topic, target.wanted.partition, errorCode)
        : undefined;
    entry.currentLeader = hint;
    if (hint !== undefined) this.#hinted.push(hint.leaderId);
    this.#exchange.broker.host.metrics
      .counter("millrace_broker_errors_total", Fetch.name, errorName(errorCode))
      .add();
  }

  /** Releases a slice that was read and did not get into the reply. */
  #dropUnsent(): void {
    for (const slice of this.#exchange.slices.splice(this.#sentSlices)) slice.release();
  }

  /** A target in a reply is looked at again by the next request, unless it is then found to be quiet. */
  #append(target: Target): Entry {
    const { set } = this.#fetch;
    if (set.all.has(target)) set.due.add(target);
    const entry: Entry = {
      partitionIndex: target.wanted.partition,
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
    if (last?.key === target.topicKey) last.partitions.push(entry);
    else this.#topics.push({ key: target.topicKey, partitions: [entry] });
    return entry;
  }
}
