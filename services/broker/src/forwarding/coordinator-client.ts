import { setMaxListeners } from "node:events";
import type { ClusterLink } from "@millrace/membership";
import { internalPartitionFor, type Member } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { type Channel, RpcError } from "@millrace/rpc";
import { type Clock, onAbort, sleep } from "@millrace/runtime";

/** An owner is usually elected and loaded within this time, so that clients see a pause and no error. */
const OWNER_WAIT_MS = 2000;
const FIRST_RETRY_MS = 10;
const MAX_RETRY_MS = 200;

/** Finds the coordinator for a call. It is asked again after each change of the cluster. */
export type OwnerLookup = () => Member | undefined;

export interface CoordinatorCall<Response> {
  readonly owner: OwnerLookup;
  /** Cancels the call. Without it, the call outlives its client. */
  readonly signal?: AbortSignal | undefined;
  /** Asked before each attempt. */
  maySend?(isRepeat: boolean): boolean;
  send(channel: Channel, signal: AbortSignal): Promise<Response>;
  /** Whether the coordinator answered that it does not serve the key yet, or no longer. */
  isCoordinatorMoving(response: Response): boolean;
}

interface Attempt {
  readonly isStale: () => boolean;
  readonly aborter: AbortController;
}

export function isCoordinatorMoving(errorCode: number): boolean {
  return errorCode === ErrorCode.NOT_COORDINATOR || errorCode === ErrorCode.COORDINATOR_LOAD_IN_PROGRESS;
}

/** Calls coordinators. A call whose outcome is unknown is never sent again from here. */
export class CoordinatorClient {
  readonly #link: ClusterLink;
  readonly #clock: Clock;
  readonly #attempts = new Set<Attempt>();
  #isClosed = false;

  constructor(link: ClusterLink, clock: Clock) {
    this.#link = link;
    this.#clock = clock;
    link.onDelta(() => {
      for (const { isStale, aborter } of this.#attempts) if (isStale()) aborter.abort();
    });
  }

  /** -1 while the internal topic does not exist. */
  partitionOf(topic: string, key: string): number {
    const count = this.#link.image.topics.get(topic)?.partitions.length;
    return count === undefined ? -1 : internalPartitionFor(key, count);
  }

  ownerOfPartition(topic: string, index: number): Member | undefined {
    const { image } = this.#link;
    const state = image.partition(topic, index);
    return state && image.members("coordinator").get(state.coordinator);
  }

  ownerOf(topic: string, key: string): OwnerLookup {
    return () => this.ownerOfPartition(topic, this.partitionOf(topic, key));
  }

  /** Gives the response, or a code that makes a client try again. */
  async call<Response>(call: CoordinatorCall<Response>): Promise<Response | ErrorCode> {
    const giveUpAtMs = this.#clock.monotonicMs() + OWNER_WAIT_MS;
    for (let pauseMs = FIRST_RETRY_MS; ; pauseMs = Math.min(2 * pauseMs, MAX_RETRY_MS)) {
      if (this.#isClosed || call.signal?.aborted) return ErrorCode.NOT_COORDINATOR;
      if (call.maySend?.(pauseMs > FIRST_RETRY_MS) === false) return ErrorCode.NOT_COORDINATOR;
      const result = await this.#attempt(call);
      const mayRepeat =
        typeof result === "number"
          ? result === ErrorCode.COORDINATOR_NOT_AVAILABLE
          : call.isCoordinatorMoving(result);
      if (!mayRepeat || this.#clock.monotonicMs() >= giveUpAtMs) return result;
      await this.#pause(pauseMs);
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const { aborter } of this.#attempts) aborter.abort();
  }

  async #attempt<Response>(call: CoordinatorCall<Response>): Promise<Response | ErrorCode> {
    const owner = call.owner();
    if (owner === undefined) return ErrorCode.COORDINATOR_NOT_AVAILABLE;
    const aborter = new AbortController();
    const isStale = (): boolean => {
      const now = call.owner();
      return now?.id !== owner.id || now.rpcAddress !== owner.rpcAddress;
    };
    const attempt = { isStale, aborter };
    this.#attempts.add(attempt);
    // One request can have a call under way for every partition of the internal topic.
    if (call.signal !== undefined) setMaxListeners(0, call.signal);
    const stopListening = onAbort(call.signal, () => aborter.abort());
    try {
      return await call.send(this.#link.channels.to(owner.rpcAddress), aborter.signal);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      if (error.failure === "refused") return ErrorCode.COORDINATOR_NOT_AVAILABLE;
      return error.failure === "invalid" ? ErrorCode.INVALID_REQUEST : ErrorCode.NOT_COORDINATOR;
    } finally {
      stopListening();
      this.#attempts.delete(attempt);
    }
  }

  async #pause(delayMs: number): Promise<void> {
    if (this.#isClosed) return;
    const pause = { isStale: () => false, aborter: new AbortController() };
    this.#attempts.add(pause);
    await sleep(this.#clock, delayMs, pause.aborter.signal);
    this.#attempts.delete(pause);
  }
}
