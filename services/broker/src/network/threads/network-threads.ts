import type { Socket } from "node:net";
import { errorMessage, type Host } from "@millrace/runtime";
import type { ClientSocket } from "../socket/client-socket.ts";
import type { SocketCalls } from "../socket/socket-handle.ts";
import type { HandshakeListener } from "../socket/tls-server.ts";
import type { ListenerTls } from "./messages.ts";
import { NetworkThread, type ThreadOptions } from "./network-thread.ts";

export interface NetworkThreadsOptions extends Pick<ThreadOptions, "memory"> {
  readonly host: Pick<Host, "logger" | "metrics">;
  readonly maxThreads: number;
  readonly calls: Pick<SocketCalls, "duplicate">;
}

/** The threads that do TLS for all listeners. One starts only when each of the others has a connection. */
export class NetworkThreads {
  readonly #options: NetworkThreadsOptions;
  readonly #threads = new Set<NetworkThread>();
  readonly #stopGauge: () => void;
  #isClosed = false;

  constructor(options: NetworkThreadsOptions) {
    this.#options = options;
    this.#stopGauge = options.host.metrics.gauge("millrace_broker_network_threads", (report) =>
      report(this.#threads.size),
    );
  }

  /**
   * Moves a connection from which nothing has been read to a thread, and starts its handshake there.
   * Gives undefined, and leaves the socket as it was, if the process has no descriptor to spare.
   */
  accept(
    accepted: Socket,
    tls: ListenerTls,
    handshake: HandshakeListener<ClientSocket>,
  ): ClientSocket | undefined {
    const fd = this.#options.calls.duplicate(accepted);
    if (fd < 0) return undefined;
    accepted.destroy();
    return this.#leastBusy().accept(fd, tls, handshake);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopGauge();
    await Promise.all([...this.#threads].map((thread) => thread.close()));
  }

  #leastBusy(): NetworkThread {
    const [least] = [...this.#threads].sort((a, b) => a.connectionCount - b.connectionCount);
    const mayStart = this.#threads.size < this.#options.maxThreads;
    return least === undefined || (least.connectionCount > 0 && mayStart) ? this.#start() : least;
  }

  #start(): NetworkThread {
    const { host, memory } = this.#options;
    const thread = new NetworkThread({
      memory,
      onExit: (cause) => {
        this.#threads.delete(thread);
        if (this.#isClosed) return;
        host.logger.error(
          `A network thread failed, so its clients must connect again: ${errorMessage(cause)}`,
        );
      },
    });
    this.#threads.add(thread);
    return thread;
  }
}
