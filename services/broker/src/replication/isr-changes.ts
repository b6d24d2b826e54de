import { ErrorCode } from "@millrace/protocol";
import { ControllerService, RpcError } from "@millrace/rpc";
import { every, type Timer } from "@millrace/runtime";
import type { ReplicationContext } from "./context.ts";
import type { IsrSteward, PartitionLeader } from "./partition-leader.ts";

const CALL_TIMEOUT_MS = 5000;
const MAX_REVIEW_INTERVAL_MS = 500;

/** Sends ISR proposals to the controller in batches, again and again until each has its answer. */
export class IsrChanges implements IsrSteward {
  readonly #context: ReplicationContext;
  readonly #unsent = new Set<PartitionLeader>();
  /** Only leaders on which something may fall due, so that idle partitions cost nothing. */
  readonly #restless = new Set<PartitionLeader>();
  readonly #timer: Timer;
  #isSending = false;

  constructor(context: ReplicationContext) {
    this.#context = context;
    const intervalMs = (): number =>
      Math.min(MAX_REVIEW_INTERVAL_MS, context.settings()["replica.lag.time.max.ms"] / 2);
    this.#timer = every(context.host.clock, intervalMs, () => this.#review());
  }

  submit(leader: PartitionLeader): void {
    this.#unsent.add(leader);
    if (this.#isSending) return;
    this.#isSending = true;
    const { host } = this.#context;
    host.clock.soon(() => void this.#sendAll().catch((error: unknown) => host.fatal(error)));
  }

  keepReviewing(leader: PartitionLeader): void {
    this.#restless.add(leader);
  }

  close(): void {
    this.#timer.cancel();
  }

  #review(): void {
    for (const leader of this.#restless) {
      leader.review();
      if (!leader.isActive || leader.state.isSettled) this.#restless.delete(leader);
      else if (leader.state.proposal !== undefined) this.submit(leader);
    }
  }

  async #sendAll(): Promise<void> {
    while (this.#unsent.size > 0) {
      const leaders = [...this.#unsent];
      this.#unsent.clear();
      await this.#send(leaders);
    }
    this.#isSending = false;
  }

  /** Any other outcome leaves a proposal standing, until a new state arrives or the next review sends it again. */
  async #send(leaders: readonly PartitionLeader[]): Promise<void> {
    const { host, link, brokerId } = this.#context;
    const sent = leaders.flatMap((leader) => {
      const { proposal } = leader.state;
      return leader.isActive && proposal !== undefined ? [{ leader, proposal }] : [];
    });
    if (sent.length === 0) return;
    const changes = sent.map(({ leader: { topicId, index, leaderEpoch }, proposal }) => ({
      topicId,
      partition: index,
      leaderEpoch,
      ...proposal,
    }));
    try {
      const request = { brokerId, brokerEpoch: link.epoch, changes };
      const { errorCodes } = await link.callController(ControllerService.alterIsr, request, CALL_TIMEOUT_MS);
      sent.forEach(({ leader, proposal }, index) => {
        const errorCode = errorCodes[index];
        // A controller of release 0.1.0 finds an ISR without its leader invalid.
        if (errorCode === ErrorCode.INELIGIBLE_REPLICA || errorCode === ErrorCode.INVALID_REQUEST)
          leader.state.refused(proposal, host.clock.monotonicMs());
      });
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      host.logger.debug(`${sent.length} ISR changes wait for the controller: ${error.message}`);
    }
  }
}
