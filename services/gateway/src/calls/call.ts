import type { Origin } from "@millrace/rpc";
import { type ClusterAccess, KafkaClient } from "../kafka/client.ts";
import { newAbortController } from "../kafka/concurrency.ts";
import type { MemoryBudget } from "../limits/memory-budget.ts";
import { GatewayError } from "../messages/errors.ts";

const CANCELLED = new GatewayError("CANCELLED", "The call has ended.");

/** An open request, stream or consumer instance: the caller's client, and the way to end it. */
export class Call extends KafkaClient {
  /** Whatever the call is waiting for fails with the reason. Only the first end counts. */
  readonly end: (reason?: GatewayError) => void;

  constructor(cluster: ClusterAccess, budget: MemoryBudget, origin: Origin, keepsAnswers: boolean) {
    const aborter = newAbortController();
    const memory = budget.open(origin.principal, (reason) => aborter.abort(reason));
    super(cluster, origin, aborter.signal, { memory, keepsAnswers });
    this.end = (reason = CANCELLED): void => {
      memory.close();
      aborter.abort(reason);
    };
  }
}

/** For work that outlives the call that began it. */
export interface Shutdown {
  /** Aborts when the gateway has stopped waiting for such work. */
  readonly signal: AbortSignal;
  /** A stopping gateway waits for this work for a while. It must not reject. */
  finishBeforeStop(work: Promise<unknown>): void;
}
