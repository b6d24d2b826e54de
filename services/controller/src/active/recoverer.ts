import type { BrokerId } from "@millrace/metadata";
import { BrokerService, type DescribeLogEndsResponse, RpcError, type Transport } from "@millrace/rpc";
import { type Host, sleep } from "@millrace/runtime";
import { concludeInquiry, type Inquiry, openInquiry } from "../cluster/recoveries.ts";
import type { ChangeQueue } from "./change-queue.ts";

const ANSWER_TIMEOUT_MS = 5000;
const RETRY_MS = 200;

export interface RecovererPorts {
  readonly host: Host;
  readonly transport: Transport;
  readonly queue: ChangeQueue;
  readonly signal: AbortSignal;
}

/** Asks brokers how complete their logs are, for partitions that have no clean candidate left. */
export class Recoverer {
  readonly #ports: RecovererPorts;
  #isDue = false;
  #isRunning = false;

  constructor(ports: RecovererPorts) {
    this.#ports = ports;
  }

  wake(): void {
    this.#isDue = true;
    if (this.#isRunning) return;
    this.#isRunning = true;
    this.#run().catch((error: unknown) => this.#ports.host.fatal(error));
  }

  async #run(): Promise<void> {
    const { host, signal } = this.#ports;
    while (this.#isDue && !signal.aborted) {
      this.#isDue = false;
      if (await this.#tryOnce()) continue;
      this.#isDue = true;
      await sleep(host.clock, RETRY_MS, signal);
    }
    this.#isRunning = false;
  }

  async #tryOnce(): Promise<boolean> {
    const { queue } = this.#ports;
    try {
      const inquiry = await queue.submit(openInquiry);
      if (inquiry.cases.length === 0) return true;
      const answers = await this.askLogEnds(inquiry);
      return !(await queue.submit((state) => concludeInquiry(state, inquiry, answers)));
    } catch (error) {
      if (error instanceof RpcError) return false;
      throw error;
    }
  }

  async askLogEnds({ questions }: Inquiry): Promise<Map<BrokerId, DescribeLogEndsResponse>> {
    const { host, transport, signal } = this.#ports;
    const answers = new Map<BrokerId, DescribeLogEndsResponse>();
    await Promise.all(
      [...questions].map(async ([{ id, rpcAddress }, cases]) => {
        const replicas = cases.map(({ topicId, index }) => ({ topicId, partitions: [index] }));
        const channel = transport.connect(rpcAddress);
        try {
          answers.set(
            id,
            await channel.call(BrokerService.describeLogEnds, { replicas }, ANSWER_TIMEOUT_MS, signal),
          );
        } catch (error) {
          if (!(error instanceof RpcError)) throw error;
          if (!signal.aborted)
            host.logger.warn(`Broker ${id} did not say where its logs end: ${error.message}`);
        } finally {
          channel.close();
        }
      }),
    );
    return answers;
  }
}
