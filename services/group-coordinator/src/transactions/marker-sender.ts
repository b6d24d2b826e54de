import type { ClusterLink } from "@millrace/membership";
import {
  type Member,
  OFFSETS_TOPIC,
  restoreSourceOf,
  type TopicPartition,
  TRANSACTIONS_TOPIC,
} from "@millrace/metadata";
import {
  ErrorCode,
  errorName,
  TRANSACTIONS_V2,
  WriteTxnMarkers,
  type WriteTxnMarkersRequest,
  type WriteTxnMarkersResponse,
} from "@millrace/protocol";
import { forward, RpcError } from "@millrace/rpc";
import { groupBy, type Host, type Timer } from "@millrace/runtime";
import type { Marker } from "../runtime/shard.ts";
import { byTopic } from "./transaction.ts";

/** Release 0.1.0 serves no later version, and has no transactions of version 2 that would need one. */
const VERSION = 1;
const TRANSACTIONS_V2_VERSION = 2;
const TIMEOUT_MS = 5000;
const RETRY_MS = 100;
const ATTEMPTS_BEFORE_WARNING = 100;
const MAX_PARTITIONS_PER_REQUEST = 2000;
/** More than one, so that a partition that cannot commit does not hold up the others on its broker. */
const MAX_REQUESTS_PER_TARGET = 8;

interface EndingTransaction {
  readonly marker: Marker;
  readonly onWritten: () => void;
  unwritten: number;
  isCancelled: boolean;
}

/** One marker for one partition. */
interface PendingMarker extends TopicPartition {
  readonly transaction: EndingTransaction;
  readonly key: string;
  attempts: number;
}

/** Writes the markers of every transaction that this coordinator ends, batched by where they go. */
export class MarkerSender {
  readonly #host: Host;
  readonly #link: ClusterLink;
  readonly #closing = new AbortController();
  #ready: PendingMarker[] = [];
  #delayed: PendingMarker[] = [];
  /** A repeat waits for the marker before it, which could otherwise land in the producer's next transaction. */
  readonly #keysInFlight = new Set<string>();
  readonly #requestsInFlight = new Map<string, number>();
  #isFlushDue = false;
  #retryTimer: Timer | undefined;

  constructor(host: Host, link: ClusterLink) {
    this.#host = host;
    this.#link = link;
  }

  send(marker: Marker, partitions: readonly TopicPartition[], onWritten: () => void): Timer {
    const transaction = { marker, onWritten, unwritten: partitions.length, isCancelled: false };
    for (const { topic, partition } of partitions) {
      const key = keyOf(marker.producerId, topic, partition);
      this.#ready.push({ topic, partition, transaction, key, attempts: 0 });
    }
    if (partitions.length === 0) this.#host.clock.soon(() => finishIfWritten(transaction));
    else this.#flushSoon();
    return {
      cancel() {
        transaction.isCancelled = true;
      },
    };
  }

  /** Most failures are caused by a leader that has moved, so each metadata delta triggers a retry. */
  retryNow(): void {
    this.#retryTimer?.cancel();
    this.#retryTimer = undefined;
    this.#ready = this.#ready.concat(this.#delayed);
    this.#delayed = [];
    this.#flushSoon();
  }

  close(): void {
    this.#closing.abort();
    this.#retryTimer?.cancel();
  }

  #flushSoon(): void {
    if (this.#isFlushDue || this.#ready.length === 0 || this.#closing.signal.aborted) return;
    this.#isFlushDue = true;
    this.#host.clock.soon(() => {
      this.#isFlushDue = false;
      if (!this.#closing.signal.aborted) this.#flush();
    });
  }

  #flush(): void {
    const byAddress = new Map<string, PendingMarker[]>();
    for (const pending of this.#ready.splice(0)) {
      const address = pending.transaction.isCancelled ? undefined : this.#route(pending);
      if (address === undefined) continue;
      const batch = byAddress.get(address) ?? [];
      const isBusy = (this.#requestsInFlight.get(address) ?? 0) >= MAX_REQUESTS_PER_TARGET;
      if (isBusy || batch.length >= MAX_PARTITIONS_PER_REQUEST || this.#keysInFlight.has(pending.key)) {
        // The end of a request that is in flight brings the next flush.
        this.#ready.push(pending);
      } else {
        batch.push(pending);
        byAddress.set(address, batch);
      }
    }
    for (const [address, batch] of byAddress) this.#sendBatch(address, batch).catch(this.#host.fatal);
  }

  /** Gives the address to send to, or deals with a marker that has none. */
  #route(pending: PendingMarker): string | undefined {
    const { image } = this.#link;
    const state = image.partition(pending.topic, pending.partition);
    // A deleted topic needs no marker, and no producer can have written to the transaction log or to a topic
    // that is being restored.
    const isClosed =
      pending.topic === TRANSACTIONS_TOPIC || restoreSourceOf(image, pending.topic) !== undefined;
    if (state === undefined || isClosed) {
      this.#onResult(pending, ErrorCode.NONE);
      return undefined;
    }
    const writer: Member | undefined =
      pending.topic === OFFSETS_TOPIC
        ? image.members("coordinator").get(state.coordinator)
        : image.members("broker").get(state.leader);
    if (writer === undefined) this.#onResult(pending, ErrorCode.LEADER_NOT_AVAILABLE);
    return writer?.rpcAddress;
  }

  async #sendBatch(address: string, batch: readonly PendingMarker[]): Promise<void> {
    this.#countRequest(address, 1);
    for (const { key } of batch) this.#keysInFlight.add(key);
    const errorCodes = await this.#call(address, toRequest(batch));
    this.#countRequest(address, -1);
    for (const pending of batch) {
      this.#keysInFlight.delete(pending.key);
      this.#onResult(pending, errorCodes.get(pending.key) ?? ErrorCode.NETWORK_EXCEPTION);
    }
    this.#flushSoon();
  }

  async #call(address: string, request: WriteTxnMarkersRequest): Promise<Map<string, number>> {
    const hasV2 = request.markers.some(({ transactionVersion }) => transactionVersion >= TRANSACTIONS_V2);
    const call = {
      api: WriteTxnMarkers,
      version: hasV2 ? TRANSACTIONS_V2_VERSION : VERSION,
      request,
      timeoutMs: TIMEOUT_MS,
      signal: this.#closing.signal,
    };
    try {
      return errorCodesOf(await forward(this.#host.clock, this.#link.channels.to(address), call));
    } catch (error) {
      if (error instanceof RpcError) return new Map();
      throw error;
    }
  }

  #countRequest(address: string, change: number): void {
    const count = (this.#requestsInFlight.get(address) ?? 0) + change;
    if (count === 0) this.#requestsInFlight.delete(address);
    else this.#requestsInFlight.set(address, count);
  }

  #onResult(pending: PendingMarker, errorCode: number): void {
    const { transaction, topic, partition } = pending;
    if (transaction.isCancelled || this.#closing.signal.aborted) return;
    // A partition that has seen a later epoch of the producer has ended this transaction already.
    if (errorCode === ErrorCode.NONE || errorCode === ErrorCode.INVALID_PRODUCER_EPOCH) {
      transaction.unwritten--;
      finishIfWritten(transaction);
      return;
    }
    if (++pending.attempts === ATTEMPTS_BEFORE_WARNING) {
      const { producerId } = transaction.marker;
      this.#host.logger.warn(
        `A transaction of producer ${producerId} cannot end until ${topic}-${partition} takes its marker: ${errorName(errorCode)}`,
      );
    }
    this.#delayed.push(pending);
    this.#retryTimer ??= this.#host.clock.after(RETRY_MS, () => this.retryNow());
  }
}

function finishIfWritten(transaction: EndingTransaction): void {
  if (transaction.unwritten === 0 && !transaction.isCancelled) transaction.onWritten();
}

function keyOf(producerId: number, topic: string, partition: number): string {
  return `${producerId} ${topic} ${partition}`;
}

function toRequest(batch: readonly PendingMarker[]): WriteTxnMarkersRequest {
  const byMarker = groupBy(batch, ({ transaction }) => transaction.marker);
  const markers = [...byMarker].map(([marker, partitions]) => ({
    ...marker,
    transactionResult: marker.isCommit,
    transactionVersion: marker.transactionVersion ?? 0,
    topics: [...byTopic(partitions)].map(([name, indexes]) => ({ name, partitionIndexes: [...indexes] })),
  }));
  return { markers };
}

function errorCodesOf({ markers }: WriteTxnMarkersResponse): Map<string, number> {
  const errorCodes = new Map<string, number>();
  for (const { producerId, topics } of markers) {
    for (const { name, partitions } of topics) {
      for (const { partitionIndex, errorCode } of partitions)
        errorCodes.set(keyOf(producerId, name, partitionIndex), errorCode);
    }
  }
  return errorCodes;
}
