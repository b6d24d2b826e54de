import {
  type Api,
  CreateTopics,
  ErrorCode,
  errorName,
  Fetch,
  type Input,
  ListOffsets,
} from "@millrace/protocol";
import { Batch, batchPositions, CorruptRecordsError, RecordCursor } from "@millrace/records";
import { forward, RpcError } from "@millrace/rpc";
import { type Clock, sleep } from "@millrace/runtime";
import type { ClusterLink } from "./link.ts";

const LIST_OFFSETS_VERSION = 7;
const FETCH_VERSION = 12;
const CREATE_TOPICS_VERSION = 7;
const [LATEST, EARLIEST, NO_EPOCH] = [-1, -2, -1];
const FETCH_BYTES = 1024 * 1024;
const REQUEST_TIMEOUT_MS = 3000;
const MAX_BACKOFF_MS = 200;

export class TopicUnavailableError extends Error {
  override readonly name = "TopicUnavailableError";
}

export interface RecordSink {
  /** The buffers are valid only during the call. */
  apply(key: Buffer | null, value: Buffer | null): void;
}

export interface TopicFollowerOptions<State> {
  readonly clock: Clock;
  readonly link: ClusterLink;
  readonly topic: string;
  /** How long `catchUp` goes on trying. */
  readonly timeoutMs: number;
  newState(): State;
}

interface Copy<State> {
  /** Undefined while there is no topic. */
  readonly topicId: string | undefined;
  readonly state: State;
  /** The state is what the records below this offset amount to. */
  endOffset: number;
  /** The leader epoch of the last batch in it. */
  lastEpoch: number;
  /** The epoch of the last leader that has confirmed that its log holds the same records. */
  checkedEpoch: number;
}

interface Leader {
  readonly id: number;
  readonly epoch: number;
}

/** Keeps what the first partition of a compacted topic amounts to in memory. It reads only when it is asked to. */
export class TopicFollower<State extends RecordSink> {
  readonly #options: TopicFollowerOptions<State>;
  readonly #lifetime = new AbortController();
  #copy: Copy<State>;
  #last: Promise<unknown> = Promise.resolve();
  #next: Promise<void> | undefined;

  constructor(options: TopicFollowerOptions<State>) {
    this.#options = options;
    this.#copy = this.#emptyCopy(undefined, 0);
  }

  /** It is replaced when the topic has to be read again from its start. */
  get state(): State {
    return this.#copy.state;
  }

  get endOffset(): number {
    return this.#copy.endOffset;
  }

  /** Undefined if there was no topic at the last `catchUp`. */
  get topicId(): string | undefined {
    return this.#copy.topicId;
  }

  /**
   * Resolves once the state has every record that was committed before this call. Callers share the reading.
   * Rejects with a TopicUnavailableError.
   */
  catchUp(): Promise<void> {
    if (this.#next !== undefined) return this.#next;
    const deadlineMs = this.#options.clock.monotonicMs() + this.#options.timeoutMs;
    this.#next = this.#last.then(() => {
      this.#next = undefined;
      return this.#readWithRetries(deadlineMs);
    });
    this.#last = Promise.allSettled([this.#next]);
    return this.#next;
  }

  close(): void {
    this.#lifetime.abort();
  }

  #emptyCopy(topicId: string | undefined, endOffset: number): Copy<State> {
    return {
      topicId,
      state: this.#options.newState(),
      endOffset,
      lastEpoch: NO_EPOCH,
      checkedEpoch: NO_EPOCH,
    };
  }

  async #readWithRetries(deadlineMs: number): Promise<void> {
    const { clock, topic } = this.#options;
    const { signal } = this.#lifetime;
    for (let attempt = 0; ; attempt++) {
      try {
        if (signal.aborted) throw new TopicUnavailableError("the service is stopping");
        return await this.#read(attempt);
      } catch (error) {
        const isFault =
          error instanceof TopicUnavailableError ||
          error instanceof RpcError ||
          error instanceof CorruptRecordsError;
        if (!isFault) throw error;
        if (signal.aborted || clock.monotonicMs() >= deadlineMs)
          throw new TopicUnavailableError(`The topic ${topic} cannot be read: ${error.message}.`);
      }
      await sleep(clock, Math.min(5 * 2 ** attempt, MAX_BACKOFF_MS), signal);
    }
  }

  async #read(attempt: number): Promise<void> {
    const topic = this.#options.link.image.topics.get(this.#options.topic);
    const partition = topic?.partitions[0];
    if (topic === undefined || partition === undefined) {
      await this.#confirmMissing(attempt);
      if (this.#copy.topicId !== undefined) this.#copy = this.#emptyCopy(undefined, 0);
      return;
    }
    const leader = { id: partition.leader, epoch: partition.leaderEpoch };
    // A new leader's fetches can end short of what its predecessor committed. ListOffsets waits until they do not.
    const endOffset = await this.#offsetAt(leader, LATEST);
    if (this.#copy.topicId === topic.id && (await this.#extend(this.#copy, leader, endOffset))) return;
    const copy = this.#emptyCopy(topic.id, await this.#offsetAt(leader, EARLIEST));
    if (!(await this.#extend(copy, leader, endOffset)))
      throw new TopicUnavailableError("its start has moved");
    this.#copy = copy;
  }

  /** The topic may be newer than this service's metadata, so the controller is asked whether its name is free. */
  async #confirmMissing(attempt: number): Promise<void> {
    const { link, topic } = this.#options;
    if (link.epoch !== -1 && link.zooKeeper.problem !== undefined) return;
    const brokers = [...link.image.members("broker").keys()];
    const { topics } = await this.#send(
      brokers[attempt % brokers.length],
      CreateTopics,
      CREATE_TOPICS_VERSION,
      {
        topics: [{ name: topic, numPartitions: 1, replicationFactor: 1 }],
        timeoutMs: REQUEST_TIMEOUT_MS,
        validateOnly: true,
      },
    );
    const errorCode = topics[0]?.errorCode;
    if (errorCode === ErrorCode.TOPIC_ALREADY_EXISTS)
      throw new TopicUnavailableError("this service has not heard of it yet");
    if (errorCode === ErrorCode.REQUEST_TIMED_OUT || errorCode === ErrorCode.NOT_CONTROLLER)
      throw new TopicUnavailableError("no controller says whether it exists");
  }

  async #offsetAt({ id, epoch }: Leader, timestamp: number): Promise<number> {
    const partitions = [{ partitionIndex: 0, currentLeaderEpoch: epoch, timestamp }];
    const request = { replicaId: -1, isolationLevel: 0, topics: [{ name: this.#options.topic, partitions }] };
    const { topics } = await this.#send(id, ListOffsets, LIST_OFFSETS_VERSION, request);
    return succeeded(topics[0]?.partitions[0]).offset;
  }

  /** Gives false if the copy cannot be continued, and the topic must be read from its start. */
  async #extend(copy: Copy<State>, leader: Leader, endOffset: number): Promise<boolean> {
    const isNew = copy !== this.#copy;
    while (copy.endOffset < endOffset || copy.checkedEpoch !== leader.epoch) {
      const fetchOffset = copy.endOffset;
      const position = {
        partition: 0,
        currentLeaderEpoch: leader.epoch,
        fetchOffset,
        lastFetchedEpoch: isNew ? NO_EPOCH : copy.lastEpoch,
        partitionMaxBytes: FETCH_BYTES,
      };
      const topics = [{ topic: this.#options.topic, partitions: [position] }];
      const request = { replicaId: -1, maxWaitMs: 0, minBytes: 0, maxBytes: FETCH_BYTES, topics };
      const data = (await this.#send(leader.id, Fetch, FETCH_VERSION, request)).responses[0]?.partitions[0];
      if (data?.errorCode === ErrorCode.OFFSET_OUT_OF_RANGE) return false;
      const { divergingEpoch, records } = succeeded(data);
      if (divergingEpoch.endOffset >= 0) return false;
      if (records !== null && !applyBatches(copy, records, isNew)) return false;
      copy.checkedEpoch = leader.epoch;
      if (copy.endOffset === fetchOffset && fetchOffset < endOffset)
        throw new TopicUnavailableError(`its leader has nothing to give at offset ${fetchOffset}`);
    }
    return true;
  }

  #send<Request, Response>(
    brokerId: number | undefined,
    api: Api<Request, Response>,
    version: number,
    request: NoInfer<Input<Request>>,
  ): Promise<Response> {
    const { clock, link } = this.#options;
    const broker = link.image.members("broker").get(brokerId ?? -1);
    if (broker === undefined) throw new TopicUnavailableError("no live broker serves it");
    const options = { api, version, request, timeoutMs: REQUEST_TIMEOUT_MS, signal: this.#lifetime.signal };
    return forward(clock, link.channels.to(broker.rpcAddress), options);
  }
}

function succeeded<Entry extends { readonly errorCode: number }>(entry: Entry | undefined): Entry {
  if (entry?.errorCode === ErrorCode.NONE) return entry;
  const name = errorName(entry?.errorCode ?? ErrorCode.UNKNOWN_SERVER_ERROR);
  throw new TopicUnavailableError(`its leader answers ${name}`);
}

/** A gap that compaction has left may have held a tombstone, so only a copy that began after it can go past one. */
function applyBatches(copy: Copy<RecordSink>, bytes: Buffer, allowsGaps: boolean): boolean {
  const cursor = new RecordCursor();
  for (const at of batchPositions(bytes)) {
    const nextOffset = Batch.nextOffset(bytes, at);
    const isWhole =
      Batch.baseOffset(bytes, at) === copy.endOffset &&
      Batch.recordCount(bytes, at) === nextOffset - copy.endOffset;
    if (!isWhole && !allowsGaps) return false;
    if (!Batch.isControl(bytes, at)) {
      for (cursor.open(bytes, at); cursor.next(); )
        if (cursor.offset >= copy.endOffset) copy.state.apply(cursor.key(), cursor.value());
    }
    copy.endOffset = nextOffset;
    copy.lastEpoch = Batch.partitionLeaderEpoch(bytes, at);
  }
  return true;
}
