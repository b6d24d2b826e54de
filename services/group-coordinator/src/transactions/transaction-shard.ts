import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { type Clock, invariant, type Timer } from "@millrace/runtime";
import { MemoryAccount } from "../memory/account.ts";
import { growthKindOf, type ShardMemory } from "../memory/limits.ts";
import type { CoordinatorShard, Marker, Producer, ShardWriter } from "../runtime/shard.ts";
import type { TransactionEntry } from "./records.ts";
import { openTransactionBytes, transactionalIdBytes } from "./sizes.ts";
import {
  byTopic,
  checkProducer,
  completed,
  includes,
  isCommitted,
  isEnding,
  isOpen,
  NO_PRODUCER_ID,
  partitionsOf,
  type Transaction,
} from "./transaction.ts";

/** A loaded transaction may only seem overdue, since another machine's clock gave its start. */
const OVERDUE_GRACE_MS = 10_000;
/** Shared by all the ids that have no open transaction: an empty map of their own would double their memory. */
const NO_PARTITIONS: Transaction["partitions"] = new Map();

export interface TransactionContext {
  readonly clock: Clock;
  readonly writer: ShardWriter<TransactionEntry>;
  readonly memory: ShardMemory;
  /** Keeps trying until every partition has the marker, or until it is cancelled. Never calls back at once. */
  sendMarkers(marker: Marker, partitions: readonly TopicPartition[], onWritten: () => void): Timer;
  onTimeout(transactionalId: string): void;
  onEnded(transaction: Transaction): void;
}

/** The transactional ids of one partition of __transaction_state. */
export class TransactionShard implements CoordinatorShard<TransactionEntry> {
  readonly context: TransactionContext;
  readonly #transactions = new Map<string, Transaction>();
  /** For each open transaction, its timeout, and later the sending of its markers. Both can be cancelled. */
  readonly #timers = new Map<string, Timer>();
  readonly #waiters = new Map<string, Set<Timer & { wake(): void }>>();
  readonly #account: MemoryAccount;

  constructor(context: TransactionContext) {
    this.context = context;
    this.#account = new MemoryAccount(context.memory.account);
  }

  get transactions(): ReadonlyMap<string, Transaction> {
    return this.#transactions;
  }

  /** The id's transaction, or the reason why this producer may not act for the id. */
  transactionOf(transactionalId: string, producer: Producer): Transaction | ErrorCode {
    const current = this.#transactions.get(transactionalId);
    if (current === undefined) return ErrorCode.INVALID_PRODUCER_ID_MAPPING;
    const errorCode = checkProducer(current, producer);
    return errorCode === ErrorCode.NONE ? current : errorCode;
  }

  apply({ transactionalId, value }: TransactionEntry): void {
    const old = this.#transactions.get(transactionalId);
    const addedIds = Number(value !== null) - Number(old !== undefined);
    if (addedIds !== 0)
      this.#account.charge("transactional.ids", addedIds * transactionalIdBytes(transactionalId));
    this.#account.charge("open.transactions", openTransactionBytes(value) - openTransactionBytes(old));
    if (value === null) this.#transactions.delete(transactionalId);
    else if (value.partitions.size > 0) this.#transactions.set(transactionalId, value);
    else this.#transactions.set(transactionalId, { ...value, partitions: NO_PARTITIONS });
  }

  applyMarker(): void {
    invariant(false, "__transaction_state holds no markers");
  }

  start(): void {
    for (const [transactionalId, transaction] of this.#transactions) {
      if (transaction.state === "Ongoing") this.#watchTimeout(transactionalId, transaction);
      else if (isEnding(transaction)) this.#sendMarkers(transactionalId, transaction);
    }
  }

  stop(): void {
    for (const timer of this.#timers.values()) timer.cancel();
    for (const waiters of this.#waiters.values()) for (const waiter of waiters) waiter.cancel();
    this.#account.close();
  }

  addPartitions(
    transactionalId: string,
    producer: Producer,
    partitions: readonly TopicPartition[],
    clientVersion = 0,
  ): ErrorCode {
    const current = this.transactionOf(transactionalId, producer);
    if (typeof current === "number") return current;
    if (isEnding(current)) return ErrorCode.CONCURRENT_TRANSACTIONS;
    const isFirst = current.state !== "Ongoing";
    if (!isFirst && partitions.every((partition) => includes(current, partition))) return ErrorCode.NONE;

    const nowMs = this.context.clock.nowMs();
    const value: Transaction = {
      ...current,
      state: "Ongoing",
      partitions: byTopic([...partitionsOf(current), ...partitions]),
      startedMs: isFirst ? nowMs : current.startedMs,
      updatedMs: nowMs,
      previous: null,
      clientVersion,
      previousProducerId: NO_PRODUCER_ID,
    };
    const addedBytes = openTransactionBytes(value) - openTransactionBytes(current);
    // Transactions end by themselves, so this is an error that clients retry.
    if (!this.context.memory.admits("open.transactions", addedBytes, growthKindOf(addedBytes, isFirst))) {
      return ErrorCode.COORDINATOR_NOT_AVAILABLE;
    }
    if (!this.context.writer.tryAppend([{ transactionalId, value }])) return ErrorCode.MESSAGE_TOO_LARGE;
    if (isFirst) this.#watchTimeout(transactionalId, value);
    return ErrorCode.NONE;
  }

  /** Says of each partition whether the producer may write to it now. */
  verify(transactionalId: string, producer: Producer, partitions: readonly TopicPartition[]): ErrorCode[] {
    const current = this.transactionOf(transactionalId, producer);
    return partitions.map((partition) => {
      if (typeof current === "number") return current;
      if (isEnding(current)) return ErrorCode.CONCURRENT_TRANSACTIONS;
      return includes(current, partition) ? ErrorCode.NONE : ErrorCode.INVALID_TXN_STATE;
    });
  }

  /** Stores the outcome, and then has the markers written. */
  prepareEnd(transactionalId: string, decided: Transaction): void {
    const { writer, clock } = this.context;
    this.#timers.get(transactionalId)?.cancel();
    writer.append([{ transactionalId, value: { ...decided, updatedMs: clock.nowMs() } }]);
    // A marker cannot be taken back, so none leaves before the decision is durable.
    writer.afterCommit(() => this.#sendMarkers(transactionalId, decided));
  }

  /** Aborts an ongoing transaction under the next epoch, so that its producer can add nothing to it. */
  fence(transactionalId: string, current: Transaction, previous: Producer | null): void {
    const producerEpoch = current.producerEpoch + 1;
    this.prepareEnd(transactionalId, { ...current, state: "PrepareAbort", producerEpoch, previous });
  }

  /** Runs the action once the id has no markers pending, or after the timeout. */
  afterMarkersWritten(transactionalId: string, timeoutMs: number, action: () => void): void {
    const current = this.#transactions.get(transactionalId);
    if (current === undefined || !isEnding(current)) {
      action();
      return;
    }
    const waiters = this.#waiters.get(transactionalId) ?? new Set();
    const wake = (): void => {
      waiter.cancel();
      waiters.delete(waiter);
      action();
    };
    const timer = this.context.clock.after(timeoutMs, wake);
    const waiter = { wake, cancel: () => timer.cancel() };
    this.#waiters.set(transactionalId, waiters.add(waiter));
  }

  expireIdle(expirationMs: number): void {
    const cutoffMs = this.context.clock.nowMs() - expirationMs;
    const idle = [...this.#transactions].filter(([, each]) => !isOpen(each) && each.updatedMs <= cutoffMs);
    this.context.writer.append(idle.map(([transactionalId]) => ({ transactionalId, value: null })));
  }

  #watchTimeout(transactionalId: string, { startedMs, timeoutMs }: Transaction): void {
    const { clock } = this.context;
    const leftMs = startedMs + timeoutMs - clock.nowMs();
    const remainingMs = Math.min(leftMs > 0 ? leftMs : OVERDUE_GRACE_MS, timeoutMs);
    const timer = clock.after(remainingMs, () => {
      const current = this.#transactions.get(transactionalId);
      invariant(current?.state === "Ongoing", "only an ongoing transaction times out");
      this.context.onTimeout(transactionalId);
      this.fence(transactionalId, current, null);
    });
    this.#timers.set(transactionalId, timer);
  }

  #sendMarkers(transactionalId: string, decided: Transaction): void {
    const { producerId, producerEpoch, clientVersion: transactionVersion } = decided;
    const coordinatorEpoch = this.context.writer.ownerEpoch;
    const marker = {
      producerId,
      producerEpoch,
      isCommit: isCommitted(decided),
      coordinatorEpoch,
      transactionVersion,
    };
    const complete = (): void => this.#complete(transactionalId, decided);
    this.#timers.set(transactionalId, this.context.sendMarkers(marker, partitionsOf(decided), complete));
  }

  #complete(transactionalId: string, decided: Transaction): void {
    const { writer, clock } = this.context;
    writer.append([{ transactionalId, value: completed(decided, clock.nowMs()) }]);
    this.context.onEnded(decided);
    this.#timers.delete(transactionalId);
    const waiters = this.#waiters.get(transactionalId) ?? [];
    this.#waiters.delete(transactionalId);
    for (const waiter of waiters) waiter.wake();
  }
}
