import type { ReplicaSet } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { ControllerService, type IncompleteLeader, RpcError } from "@millrace/rpc";
import { groupBy, sleep } from "@millrace/runtime";
import type { LogId } from "@millrace/storage";
import type { ReplicationContext } from "./base/context.ts";

const CALL_TIMEOUT_MS = 5000;
const RETRY_MS = 250;

/** What is wrong with this broker's replica, or with its leader. */
type FaultKind = "lostData" | "offline" | Pick<IncompleteLeader, "leaderEpoch" | "isReplaceable">;

interface Fault {
  readonly id: LogId;
  readonly kind: FaultKind;
  readonly onApplied: () => void;
}

export function toReplicaSets(ids: Iterable<LogId>): ReplicaSet[] {
  return [...groupBy(ids, (id) => id.topicId)].map(([topicId, ofTopic]) => ({
    topicId,
    partitions: ofTopic.map((id) => id.partition),
  }));
}

/** Reports damaged and offline replicas to the controller, and retries until it has answered. */
export class FaultReporter {
  readonly #context: ReplicationContext;
  readonly #closing = new AbortController();
  #faults: Fault[] = [];

  constructor(context: ReplicationContext) {
    this.#context = context;
  }

  /** Calls back once this broker's own image shows the consequences. */
  report(id: LogId, kind: FaultKind, onApplied: () => void): void {
    if (this.#faults.push({ id, kind, onApplied }) > 1) return;
    const { host } = this.#context;
    host.clock.soon(() => void this.#sendAll().catch((error: unknown) => host.fatal(error)));
  }

  close(): void {
    this.#closing.abort();
  }

  async #sendAll(): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const faults = [...this.#faults];
      if (await this.#send(faults)) {
        this.#faults = this.#faults.slice(faults.length);
        const isDone = this.#faults.length === 0;
        for (const { onApplied } of faults) onApplied();
        if (isDone) return;
      } else await sleep(this.#context.host.clock, RETRY_MS, signal);
    }
  }

  async #send(faults: readonly Fault[]): Promise<boolean> {
    const { link, brokerId } = this.#context;
    const ofKind = (kind: FaultKind): ReplicaSet[] =>
      toReplicaSets(faults.filter((fault) => fault.kind === kind).map(({ id }) => id));
    const request = {
      brokerId,
      brokerEpoch: link.epoch,
      lostData: ofKind("lostData"),
      offline: ofKind("offline"),
      incompleteLeaders: faults.flatMap(({ id: { topicId, partition }, kind }) =>
        typeof kind === "string" ? [] : { topicId, partition, ...kind },
      ),
    };
    try {
      const { errorCode, position } = await link.callController(
        ControllerService.reportReplicaFaults,
        request,
        CALL_TIMEOUT_MS,
      );
      return (
        errorCode === ErrorCode.NONE && position !== null && (await link.reached(position, CALL_TIMEOUT_MS))
      );
    } catch (error) {
      if (error instanceof RpcError) return false;
      throw error;
    }
  }
}
