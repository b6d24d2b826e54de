import type { BrokerId } from "@millrace/metadata";

interface BrokerSession {
  readonly timeoutMs: number;
  silentMs: number;
}

/**
 * Decides whose heartbeats have stopped. A session starts with a heartbeat, so a broker that sends none, as one of
 * release 0.1.0 does, is left to ZooKeeper's timeout.
 */
export class BrokerSessions {
  readonly #sessions = new Map<BrokerId, BrokerSession>();

  get isEmpty(): boolean {
    return this.#sessions.size === 0;
  }

  onHeartbeat(id: BrokerId, timeoutMs: number): void {
    this.#sessions.set(id, { timeoutMs, silentMs: 0 });
  }

  end(id: BrokerId): void {
    this.#sessions.delete(id);
  }

  /** Counts time during which the controller was listening. Ends the sessions that expire, and returns their brokers. */
  advance(listenedMs: number): BrokerId[] {
    const sessions = [...this.#sessions];
    for (const [, session] of sessions) session.silentMs += listenedMs;
    const late = sessions.filter(([, { silentMs, timeoutMs }]) => silentMs > timeoutMs / 2);
    // When most brokers fall silent together, it is more likely the controller that is cut off.
    const isMostLate = late.length > sessions.length / 2;
    const ended = isMostLate ? late : late.filter(([, { silentMs, timeoutMs }]) => silentMs > timeoutMs);
    for (const [id] of ended) this.end(id);
    return isMostLate ? [] : ended.map(([id]) => id);
  }
}
