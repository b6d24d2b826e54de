import type { BrokerId } from "@millrace/metadata";
import type { BrokerHeartbeatRequest } from "@millrace/rpc";
import type { Host, Timer } from "@millrace/runtime";
import { BrokerSessions } from "../members/broker-sessions.ts";
import { fence } from "../members/lifecycle.ts";
import type { Subscriber } from "../publishing/metadata-publisher.ts";
import type { ChangeQueue } from "./change-queue.ts";

/** A check counts as this long however late it runs, so the controller's own pauses are held against no broker. */
const CHECK_INTERVAL_MS = 100;

export interface HeartbeatMonitorOptions {
  readonly host: Host;
  readonly queue: ChangeQueue;
  /** Aborts when this controller resigns. */
  readonly signal: AbortSignal;
}

/** Fences a broker whose heartbeats stop. They bypass the change queue, so a slow ZooKeeper delays none. */
export class HeartbeatMonitor {
  readonly #options: HeartbeatMonitorOptions;
  readonly #sessions = new BrokerSessions();
  /** The stream on which each broker was last admitted. It may have ended since. */
  readonly #admitted = new Map<BrokerId, Subscriber>();
  #timer: Timer | undefined;

  constructor(options: HeartbeatMonitorOptions) {
    this.#options = options;
    options.signal.addEventListener("abort", () => {
      this.#timer?.cancel();
      this.#admitted.clear();
    });
  }

  onAdmitted(subscriber: Subscriber): void {
    const { role, id } = subscriber.connection;
    if (role !== "broker") return;
    this.#admitted.set(id, subscriber);
    this.#sessions.end(id);
  }

  onHeartbeat({ brokerId, brokerEpoch, sessionTimeoutMs }: BrokerHeartbeatRequest): void {
    if (this.#admitted.get(brokerId)?.connection.epoch !== brokerEpoch) return;
    // A shorter session would seem late at every check.
    this.#sessions.onHeartbeat(brokerId, Math.max(sessionTimeoutMs, 4 * CHECK_INTERVAL_MS));
    this.#scheduleCheck();
  }

  #scheduleCheck(): void {
    this.#timer ??= this.#options.host.clock.after(CHECK_INTERVAL_MS, () => {
      this.#timer = undefined;
      for (const id of this.#sessions.advance(CHECK_INTERVAL_MS)) this.#expire(id);
      if (!this.#sessions.isEmpty) this.#scheduleCheck();
    });
  }

  #expire(id: BrokerId): void {
    const { host, queue } = this.#options;
    const subscriber = this.#admitted.get(id);
    if (subscriber === undefined) return;
    this.#admitted.delete(id);
    queue.post(
      (state) => fence(state, [subscriber.connection], "its heartbeats have stopped", host.random),
      (hasFenced) => {
        if (hasFenced) host.metrics.counter("millrace_controller_heartbeat_timeouts_total").add(1);
        // The end of its stream makes the broker send another Hello when it is back.
        subscriber.onDropped();
      },
    );
  }
}
