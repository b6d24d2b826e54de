import { InitProducerId } from "@millrace/protocol";
import { KafkaClient } from "../kafka/client.ts";
import { succeeded } from "../messages/errors.ts";
import type { ProducerId } from "./partition-sender.ts";

const MAX_EPOCH = 32_766;
const MAX_IDLE_IDS = 1000;
const GATEWAY_ITSELF = { principal: "", clientAddress: "", clientId: "" };

/**
 * Lends pairs of a producer id and an epoch, each only once, so that a pair identifies one batch. An id comes
 * back with its next epoch, which keeps the producers that a partition must remember few.
 */
export class ProducerEpochs {
  readonly #idle: ProducerId[] = [];

  async borrow(client: KafkaClient, timeoutMs: number): Promise<ProducerId> {
    const idle = this.#idle.pop();
    if (idle !== undefined) return idle;
    // Callers share the ids. Each one's right to write is checked with its batch.
    const own = new KafkaClient(client, GATEWAY_ITSELF, client.signal);
    const request = { transactionalId: null, transactionTimeoutMs: 0, producerId: -1, producerEpoch: -1 };
    const { producerId, producerEpoch } = succeeded(
      await own.request(InitProducerId, request, { timeoutMs }),
      "Producing",
    );
    return { producerId, producerEpoch };
  }

  giveBack({ producerId, producerEpoch }: ProducerId): void {
    if (producerEpoch < MAX_EPOCH && this.#idle.length < MAX_IDLE_IDS)
      this.#idle.push({ producerId, producerEpoch: producerEpoch + 1 });
  }
}
