import type { BrokerId } from "@millrace/metadata";
import { BrokerService, type DescribeLogEndsResponse, RpcError, type Transport } from "@millrace/rpc";
import { type Host, sleep } from "@millrace/runtime";
import { beginRecovery, completeRecovery, type RecoveryRound } from "../topics/unclean-recovery.ts";
import type { ChangeQueue } from "./change-queue.ts";

const ANSWER_TIMEOUT_MS = 5000;
const RETRY_MS = 200;

export interface UncleanRecoveryOptions {
  readonly host: Host;
  readonly transport: Transport;
  readonly queue: ChangeQueue;
  readonly signal: AbortSignal;
}

/** Asks brokers how complete their logs are, for partitions that have no clean candidate left. */
export class UncleanRecoveryManager {
  readonly #options: UncleanRecoveryOptions;
  #isDue = false;
  #isRunning = false;

  constructor(options: UncleanRecoveryOptions) {
    this.#options = options;
  }

  wake(): void {
    this.#isDue = true;
    if (this.#isRunning) return;
    this.#isRunning = true;
    this.#run().catch((error: unknown) => this.#options.host.fatal(error));
  }

  async #run(): Promise<void> {
    const { host, signal } = this.#options;
    while (this.#isDue && !signal.aborted) {
      this.#isDue = false;
      if (await this.#tryOnce()) continue;
      this.#isDue = true;
      await sleep(host.clock, RETRY_MS, signal);
    }
    this.#isRunning = false;
  }

  async #tryOnce(): Promise<boolean> {
    const { queue } = this.#options;
    try {
      const round = await queue.submit(beginRecovery);
      if (round.recovering.length === 0) return true;
      const answers = await this.askLogEnds(round);
      return !(await queue.submit((state) => completeRecovery(state, round, answers)));
    } catch (error) {
      if (error instanceof RpcError) return false;
      throw error;
    }
  }

  async askLogEnds({ byBroker }: RecoveryRound): Promise<Map<BrokerId, DescribeLogEndsResponse>> {
    const { host, transport, signal } = this.#options;
    const answers = new Map<BrokerId, DescribeLogEndsResponse>();
    await Promise.all(
      [...byBroker].map(async ([{ id, rpcAddress }, recovering]) => {
        const replicas = recovering.map(({ topicId, index }) => ({ topicId, partitions: [index] }));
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
