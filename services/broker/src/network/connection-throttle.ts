import type { Socket } from "node:net";
import type { ClusterImage } from "@millrace/metadata";
import type { Host, Settings, Timer } from "@millrace/runtime";
import { ConnectionQuotas } from "@millrace/security";

/** Of those that wait to be let in, and again of those that wait to be closed. More are closed at once. */
const MAX_HELD = 4096;

/** Holds new sockets back, unread, by the quotas on the rate of connections. */
export class ConnectionThrottle {
  readonly #host: Host;
  readonly #quotas: ConnectionQuotas;
  readonly #onRefused: (address: string, cause: string) => void;
  readonly #held = { accept: new Map<Socket, Timer>(), refuse: new Map<Socket, Timer>() };

  constructor(host: Host, settings: Settings, onRefused: (address: string, cause: string) => void) {
    this.#host = host;
    this.#quotas = new ConnectionQuotas(host.clock, settings);
    this.#onRefused = onRefused;
  }

  configure(settings: Settings, image: ClusterImage): void {
    this.#quotas.configure(settings, image);
  }

  /** Calls `accept` now or later, or closes the socket. */
  admit(socket: Socket, listener: string, address: string, accept: () => void): void {
    const admission = this.#quotas.admit(listener, address);
    if (admission.kind === "accept" && admission.delayMs === 0) {
      accept();
      return;
    }
    const held = this.#held[admission.kind];
    const isFull = held.size >= MAX_HELD;
    if (admission.kind === "refuse") this.#onRefused(address, `it is over ${admission.limit}`);
    else if (isFull) this.#onRefused(address, "too many others wait for max.connection.creation.rate");
    else this.#host.metrics.counter("millrace_broker_connections_delayed_total", listener).add();
    if (isFull) {
      socket.destroy();
      return;
    }
    const onError = (): void => void socket.destroy();
    socket.on("error", onError);
    const timer = this.#host.clock.after(admission.delayMs, () => {
      held.delete(socket);
      if (admission.kind === "refuse" || socket.destroyed) socket.destroy();
      else {
        socket.off("error", onError);
        accept();
      }
    });
    held.set(socket, timer);
  }

  close(): void {
    for (const held of Object.values(this.#held)) {
      for (const [socket, timer] of held) {
        timer.cancel();
        socket.destroy();
      }
      held.clear();
    }
  }
}
