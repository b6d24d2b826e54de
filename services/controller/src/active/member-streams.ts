import {
  type Hello,
  type Receiver,
  RpcError,
  type Sender,
  type Transport,
  type WatchRequest,
  type WatchResponse,
} from "@millrace/rpc";
import { type Host, sleep } from "@millrace/runtime";
import { ROLES } from "@millrace/zookeeper";
import { admit, disconnect, fence, type MemberConnection } from "../members/lifecycle.ts";
import { EMPTY_SNAPSHOT, removalsFor, snapshotOf } from "../publishing/deltas.ts";
import type { MetadataPublisher, Subscriber } from "../publishing/metadata-publisher.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { ChangeQueue } from "./change-queue.ts";
import type { HeartbeatMonitor } from "./heartbeat-monitor.ts";

/** The waits before each probe. A dying process may accept connections for a moment after its streams break. */
const PROBE_DELAYS_MS = [0, 10, 20, 50, 100, 200, 500, 1000];
const PROBE_TIMEOUT_MS = 1000;

export interface MemberStreamsOptions {
  readonly host: Host;
  readonly transport: Transport;
  readonly queue: ChangeQueue;
  readonly publisher: MetadataPublisher;
  readonly heartbeats: HeartbeatMonitor;
  /** How long an admitted member may be without a stream. */
  readonly graceMs: number;
  /** Aborts when this controller resigns. */
  readonly signal: AbortSignal;
  refreshRegistrations(): Promise<void>;
}

/** Serves the Watch streams: admits a member on its Hello, and fences one that disconnects and stays away. */
export class MemberStreams {
  readonly #options: MemberStreamsOptions;
  /** For each open stream, the function that closes it. */
  readonly #openStreams = new Set<() => void>();
  #lastStreamId = 0;

  constructor(options: MemberStreamsOptions) {
    this.#options = options;
    options.signal.addEventListener("abort", () => {
      for (const close of this.#openStreams) close();
    });
  }

  accept(sender: Sender<WatchResponse>): Receiver<WatchRequest> {
    const { host, publisher } = this.#options;
    let subscriber: Subscriber | undefined;
    const onEnd = (): void => {
      if (!this.#openStreams.delete(close) || subscriber === undefined) return;
      publisher.unsubscribe(subscriber);
      this.#onDisconnect(subscriber.connection);
    };
    const close = (): void => {
      sender.close();
      onEnd();
    };
    const onMessage = ({ hello, applied }: WatchRequest): void => {
      if (subscriber !== undefined) {
        if (applied) publisher.acknowledge(subscriber, applied);
        return;
      }
      const role = ROLES.find((each) => each === hello?.role);
      if (!hello || role === undefined) {
        close();
        return;
      }
      const connection = { role, id: hello.id, epoch: hello.epoch, stream: ++this.#lastStreamId };
      subscriber = { connection, sender, onDropped: close };
      this.#onHello(subscriber, hello, () => this.#openStreams.has(close)).catch((error: unknown) =>
        error instanceof RpcError ? close() : host.fatal(error),
      );
    };
    this.#openStreams.add(close);
    return { onMessage, onEnd };
  }

  /** Fences the members that do not send another Hello within the grace period. */
  awaitHellos(connections: readonly MemberConnection[]): void {
    const { host, graceMs } = this.#options;
    this.#wait(graceMs)
      .then(() => this.#fence(connections, `it has been disconnected for ${graceMs} ms`))
      .catch((error: unknown) => host.fatal(error));
  }

  async #onHello(subscriber: Subscriber, hello: Hello, isOpen: () => boolean): Promise<void> {
    const { host, queue, publisher, heartbeats } = this.#options;
    const { connection, sender } = subscriber;
    const answer = (isAdmitted: boolean, state: ClusterState): void => {
      if (isAdmitted) heartbeats.onAdmitted(subscriber);
      if (!isOpen()) return;
      if (!isAdmitted) subscriber.onDropped();
      // A standby reads ZooKeeper itself if it is elected, and only needs to hear that it is admitted.
      else if (connection.role === "controller")
        sender.send({ delta: publisher.withPosition(EMPTY_SNAPSHOT) });
      else
        publisher.subscribe(
          subscriber,
          snapshotOf(state, removalsFor(state, connection.id, hello)),
          hello.entityTypes,
        );
    };
    await this.#options.refreshRegistrations();
    await queue.submit((state) => isOpen() && admit(state, connection, hello, host.random), answer);
  }

  #onDisconnect(connection: MemberConnection): void {
    const { host, queue } = this.#options;
    queue.post(
      (state) => disconnect(state, connection),
      (member) => {
        if (member === undefined) return;
        this.awaitHellos([connection]);
        this.#probe(connection, member.rpcAddress).catch((error: unknown) => host.fatal(error));
      },
    );
  }

  async #probe(connection: MemberConnection, address: string): Promise<void> {
    const { transport, signal } = this.#options;
    for (const delayMs of PROBE_DELAYS_MS) {
      if (delayMs > 0) await this.#wait(delayMs);
      if (signal.aborted) return;
      if ((await transport.probe(address, PROBE_TIMEOUT_MS)) === "refused") {
        this.#fence([connection], `nothing listens at ${address}`);
        return;
      }
    }
  }

  #fence(connections: readonly MemberConnection[], reason: string): void {
    const { host, queue } = this.#options;
    queue.post((state) => fence(state, connections, reason, host.random));
  }

  #wait(delayMs: number): Promise<void> {
    return sleep(this.#options.host.clock, delayMs, this.#options.signal);
  }
}
