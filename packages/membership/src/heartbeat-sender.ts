import type { ClusterImage } from "@millrace/metadata";
import { ControllerService, type Transport } from "@millrace/rpc";
import type { Timer } from "@millrace/runtime";
import type { ControllerTarget } from "./registrar.ts";

/** A session outlasts at least so many intervals, whatever the two settings are. */
const MIN_INTERVALS_PER_SESSION = 4;
const MAX_INT32 = 2 ** 31 - 1;

export interface HeartbeatSettings {
  readonly intervalMs: number;
  readonly sessionTimeoutMs: number;
}

/** Keeps a broker's heartbeats going to the controller that last admitted it. */
export class HeartbeatSender {
  readonly #transport: Transport;
  readonly #brokerId: number;
  readonly #settings: HeartbeatSettings;
  #running: { readonly address: string; readonly brokerEpoch: number; readonly timer: Timer } | undefined;

  constructor(transport: Transport, brokerId: number, settings: HeartbeatSettings) {
    this.#transport = transport;
    this.#brokerId = brokerId;
    this.#settings = settings;
  }

  /** Runs after each delta. */
  update(
    { controller: { rpcAddress: address }, epoch: brokerEpoch }: ControllerTarget,
    image: ClusterImage,
  ): void {
    if (this.#running?.address === address && this.#running.brokerEpoch === brokerEpoch) return;
    this.stop();
    // Nobody could take over from a lone broker, so it is spared the thread.
    if (image.members("broker").size < 2) return;
    const { intervalMs, sessionTimeoutMs } = this.#settings;
    const request = {
      brokerId: this.#brokerId,
      brokerEpoch,
      sessionTimeoutMs: Math.min(
        Math.max(sessionTimeoutMs, MIN_INTERVALS_PER_SESSION * intervalMs),
        MAX_INT32,
      ),
    };
    const method = ControllerService.brokerHeartbeat;
    const timer = this.#transport.startHeartbeat({ address, method, request, intervalMs });
    this.#running = { address, brokerEpoch, timer };
  }

  stop(): void {
    this.#running?.timer.cancel();
    this.#running = undefined;
  }
}
