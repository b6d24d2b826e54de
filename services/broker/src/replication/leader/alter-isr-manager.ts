import { ErrorCode } from "@millrace/protocol";
import { ControllerService, RpcError } from "@millrace/rpc";
import { every, type Timer } from "@millrace/runtime";
import type { ReplicationContext } from "../base/context.ts";
import type { IsrManager, PartitionLeader } from "./partition-leader.ts";

const CALL_TIMEOUT_MS = 5000;
/** Few enough that the controller stores them well within the timeout. */
const MAX_CHANGES_PER_CALL = 5000;
const MAX_CHECK_INTERVAL_MS = 500;

/** Checks for lagging followers on a timer, and sends ISR proposals to the controller in batches until each is answered. */
export class AlterIsrManager implements IsrManager {
  readonly #context: ReplicationContext;
  readonly #unsent = new Set<PartitionLeader>();
  /** The leaders whose ISR may change as time passes. Idle partitions are left out, and so cost nothing. */
  readonly #watched = new Set<PartitionLeader>();
  readonly #timer: Timer;
  #isSending = false;

  constructor(context: ReplicationContext) {
    this.#context = context;
    const intervalMs = (): number =>
      Math.min(MAX_CHECK_INTERVAL_MS, context.settings()["replica.lag.time.max.ms"] / 2);
    this.#timer = every(context.host.clock, intervalMs, () => this.#checkWatched());
  }

  submit(leader: PartitionLeader): void {
    this.#unsent.add(leader);
    if (this.#isSending) return;
    this.#isSending = true;
    const { host } = this.#context;
    host.clock.soon(() => void this.#sendAll().catch((error: unknown) => host.fatal(error)));
  }

  scheduleChecks(leader: PartitionLeader): void {
    this.#watched.add(leader);
  }

  close(): void {
    this.#timer.cancel();
  }

  #checkWatched(): void {
    for (const leader of this.#watched) {
      leader.checkIsr();
      if (!leader.isActive || leader.state.isIdle) this.#watched.delete(leader);
      else if (leader.state.proposal !== undefined) this.submit(leader);
    }
  }

  async #sendAll(): Promise<void> {
    while (this.#unsent.size > 0) {
      const leaders = [...this.#unsent].slice(0, MAX_CHANGES_PER_CALL);
      for (const leader of leaders) this.#unsent.delete(leader);
      await this.#send(leaders);
    }
    this.#isSending = false;
  }

  /** A proposal that is not rejected stays pending until a new state arrives. The next check sends it again. */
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
          leader.state.onProposalRejected(proposal, host.clock.monotonicMs());
      });
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      host.logger.debug(`${sent.length} ISR changes wait for the controller: ${error.message}`);
    }
  }
}
