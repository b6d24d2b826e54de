import { errorMessage, every, type Host, type Settings, type Timer } from "@millrace/runtime";
import { ADDRESS_LIMITS_SETTING, addressLimits } from "./address-limits.ts";
import { type CloseReason, type Connection, SMALL_FRAME_BYTES } from "./connection.ts";
import type { MemoryPool } from "./memory-pool.ts";

const SWEEP_MS = 1000;
/** While memory is short, a connection that holds much of it, or half a request, must transfer this much in a sweep... */
const MIN_TRANSFERRED_BYTES = 256 * 1024;
/** ...and is closed after this many sweeps in a row in which it did not. */
const MAX_SLOW_SWEEPS = 2;
/** One that waits for memory may be healthy, so it gets longer. Many of them must still not block the broker for long. */
const MAX_WAITING_SWEEPS = 5;

interface Activity {
  transferredBytes: number;
  activeAtMs: number;
  slowSweeps: number;
  unfinishedFrame?: object | undefined;
}

interface Stalled {
  readonly connection: Connection;
  readonly heldBytes: number;
  readonly slowSweeps: number;
}

/** Every open connection. One timer looks after them all, so a request costs none. */
export class ConnectionTable {
  readonly #host: Host;
  readonly #memory: MemoryPool;
  readonly #activity = new Map<Connection, Activity>();
  readonly #slotsByAddress = new Map<string, number>();
  readonly #sweeper: Timer;
  readonly #stopGauges: (() => void)[];
  #settings: Settings;
  #limitsByAddress: ReadonlyMap<string, number>;
  #slotCount = 0;
  #hasWarned = false;
  #onEmpty: (() => void) | undefined;

  constructor(
    host: Host,
    settings: Settings,
    memory: MemoryPool,
    limitsByAddress: ReadonlyMap<string, number>,
  ) {
    this.#host = host;
    this.#settings = settings;
    this.#memory = memory;
    this.#limitsByAddress = limitsByAddress;
    this.#sweeper = every(
      host.clock,
      () => SWEEP_MS,
      () => this.#sweep(),
    );
    this.#stopGauges = [
      host.metrics.gauge("millrace_broker_connections", (report) => {
        for (const { peer } of this.#activity.keys()) report(1, peer.listener);
      }),
      host.metrics.gauge("millrace_broker_network_memory_bytes", (report) => report(memory.usedBytes)),
    ];
  }

  configure(settings: Settings): void {
    const pairs = (): string => this.#settings[ADDRESS_LIMITS_SETTING].join();
    const before = pairs();
    this.#settings = settings;
    const wanted = pairs();
    if (wanted === before) return;
    void addressLimits(settings, this.#host.logger).then((limits) => {
      if (wanted === pairs()) this.#limitsByAddress = limits;
    });
  }

  /** Counts a socket against the limits from the moment it is accepted. False means that it is over one. */
  tryAcquireSlot(address: string): boolean {
    const taken = this.#slotsByAddress.get(address) ?? 0;
    const limit = this.#limitsByAddress.get(address) ?? this.#settings["max.connections.per.ip"];
    const isFull = this.#slotCount >= this.#settings["max.connections"];
    if (isFull || taken >= limit) {
      this.recordClose(
        address,
        "limit",
        `it is over ${isFull ? "max.connections" : "max.connections.per.ip"}`,
      );
      return false;
    }
    this.#slotCount++;
    this.#slotsByAddress.set(address, taken + 1);
    return true;
  }

  releaseSlot(address: string): void {
    const taken = this.#slotsByAddress.get(address) ?? 0;
    if (taken > 1) this.#slotsByAddress.set(address, taken - 1);
    else this.#slotsByAddress.delete(address);
    this.#slotCount--;
  }

  add(connection: Connection): void {
    this.#activity.set(connection, {
      transferredBytes: 0,
      activeAtMs: this.#host.clock.monotonicMs(),
      slowSweeps: 0,
    });
  }

  remove(connection: Connection, reason: CloseReason, detail: unknown): void {
    this.#activity.delete(connection);
    this.recordClose(connection.peer.address, reason, detail);
    if (this.#activity.size === 0) this.#onEmpty?.();
  }

  /** Clients decide how often this happens, so it makes one warning a sweep at most. */
  recordClose(address: string, reason: CloseReason | "limit" | "rate" | "handshake", detail: unknown): void {
    this.#host.metrics.counter("millrace_broker_connections_closed_total", reason).add();
    if (reason === "client" || reason === "idle" || reason === "shutdown" || this.#hasWarned) return;
    this.#hasWarned = true;
    this.#host.logger.warn({ address, reason }, `Closed a connection: ${errorMessage(detail)}`);
  }

  async close(graceMs: number): Promise<void> {
    this.#sweeper.cancel();
    for (const stop of this.#stopGauges) stop();
    if (this.#activity.size === 0) return;
    const deadline = this.#host.clock.after(graceMs, () => {
      for (const connection of this.#activity.keys()) connection.destroy("shutdown");
    });
    await new Promise<void>((resolve) => {
      this.#onEmpty = resolve;
      for (const { processor } of this.#activity.keys()) {
        processor.closeWhenIdle();
        processor.abortWaits();
      }
    });
    deadline.cancel();
  }

  #sweep(): void {
    this.#hasWarned = false;
    const nowMs = this.#host.clock.monotonicMs();
    const maxIdleMs = this.#settings["connections.max.idle.ms"];
    const stalled: Stalled[] = [];
    for (const [connection, activity] of this.#activity) {
      const transferred = connection.transferredBytes - activity.transferredBytes;
      activity.transferredBytes = connection.transferredBytes;
      if (transferred > 0 || connection.processor.isBusy) activity.activeAtMs = nowMs;
      const { unfinishedFrame, heldBytes, awaitsMemory } = connection;
      const isSameFrame = unfinishedFrame !== undefined && unfinishedFrame === activity.unfinishedFrame;
      const isSlow = (isSameFrame || heldBytes > SMALL_FRAME_BYTES) && transferred < MIN_TRANSFERRED_BYTES;
      activity.unfinishedFrame = unfinishedFrame;
      activity.slowSweeps = isSlow ? activity.slowSweeps + 1 : 0;

      if (maxIdleMs > 0 && nowMs - activity.activeAtMs >= maxIdleMs) connection.destroy("idle");
      else if (activity.slowSweeps >= (awaitsMemory ? MAX_WAITING_SWEEPS : MAX_SLOW_SWEEPS)) {
        stalled.push({ connection, heldBytes, slowSweeps: activity.slowSweeps });
      }
    }
    if (this.#memory.isExhausted) this.#evict(stalled);
  }

  /** Closes no more of them than it takes to be within the limit, starting with those stalled longest. */
  #evict(stalled: Stalled[]): void {
    let excessBytes = this.#memory.excessBytes;
    stalled.sort((a, b) => b.slowSweeps - a.slowSweeps || b.heldBytes - a.heldBytes);
    for (const { connection, heldBytes } of stalled) {
      if (excessBytes < 0) return;
      excessBytes -= heldBytes;
      connection.destroy(
        "stalled",
        "it sent and received almost nothing while queued.max.request.bytes was used up",
      );
    }
  }
}
