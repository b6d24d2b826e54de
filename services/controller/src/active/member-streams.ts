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
import { admit, type Connection, disconnect, fence, removalsFor } from "../cluster/admission.ts";
import type { ClusterState } from "../cluster/cluster-state.ts";
import { EMPTY_SNAPSHOT, snapshotOf } from "../cluster/deltas.ts";
import type { ChangeQueue } from "./change-queue.ts";
import type { Feed, Subscriber } from "./feed.ts";

/** The waits before each probe. A dying process may accept connections for a moment after its streams break. */
const PROBE_DELAYS_MS = [0, 10, 20, 50, 100, 200, 500, 1000];
const PROBE_TIMEOUT_MS = 1000;

export interface StreamPorts {
  readonly host: Host;
  readonly transport: Transport;
  readonly queue: ChangeQueue;
  readonly feed: Feed;
  /** How long an admitted member may be without a stream. */
  readonly graceMs: number;
  /** Aborts when the term ends. */
  readonly signal: AbortSignal;
  refreshRegistrations(): Promise<void>;
}

/** Admits members by their hellos, and fences those whose streams end and do not come back. */
export class MemberStreams {
  readonly #ports: StreamPorts;
  /** The way to hang up each open stream. */
  readonly #open = new Set<() => void>();
  #lastStream = 0;

  constructor(ports: StreamPorts) {
    this.#ports = ports;
    ports.signal.addEventListener("abort", () => {
      for (const hangUp of this.#open) hangUp();
    });
  }

  accept(sender: Sender<WatchResponse>): Receiver<WatchRequest> {
    const { host, feed } = this.#ports;
    let subscriber: Subscriber | undefined;
    const onEnd = (): void => {
      if (!this.#open.delete(hangUp) || subscriber === undefined) return;
      feed.unsubscribe(subscriber);
      this.#onLost(subscriber.connection);
    };
    const hangUp = (): void => {
      sender.close();
      onEnd();
    };
    const onMessage = ({ hello, applied }: WatchRequest): void => {
      if (subscriber !== undefined) {
        if (applied) feed.acknowledge(subscriber, applied);
        return;
      }
      const role = ROLES.find((each) => each === hello?.role);
      if (!hello || role === undefined) {
        hangUp();
        return;
      }
      const connection = { role, id: hello.id, epoch: hello.epoch, stream: ++this.#lastStream };
      subscriber = { connection, sender, onDropped: hangUp };
      this.#greet(subscriber, hello, () => this.#open.has(hangUp)).catch((error: unknown) =>
        error instanceof RpcError ? hangUp() : host.fatal(error),
      );
    };
    this.#open.add(hangUp);
    return { onMessage, onEnd };
  }

  /** Fences those that do not say hello again within the grace period. */
  awaitHellos(connections: readonly Connection[]): void {
    const { host, graceMs } = this.#ports;
    this.#wait(graceMs)
      .then(() => this.#fence(connections, `it has been out of touch for ${graceMs} ms`))
      .catch((error: unknown) => host.fatal(error));
  }

  async #greet(subscriber: Subscriber, hello: Hello, isOpen: () => boolean): Promise<void> {
    const { host, queue, feed } = this.#ports;
    const { connection, sender } = subscriber;
    const answer = (isAdmitted: boolean, state: ClusterState): void => {
      if (!isOpen()) return;
      if (!isAdmitted) subscriber.onDropped();
      // A controller reads ZooKeeper itself when its turn comes, and only needs to hear that it is listed.
      else if (connection.role === "controller") sender.send({ delta: feed.stamp(EMPTY_SNAPSHOT) });
      else feed.subscribe(subscriber, snapshotOf(state, removalsFor(state, connection.id, hello)));
    };
    await this.#ports.refreshRegistrations();
    await queue.submit((state) => isOpen() && admit(state, connection, hello, host.random), answer);
  }

  #onLost(connection: Connection): void {
    const { host, queue } = this.#ports;
    queue.post(
      (state) => disconnect(state, connection),
      (member) => {
        if (member === undefined) return;
        this.awaitHellos([connection]);
        this.#probe(connection, member.rpcAddress).catch((error: unknown) => host.fatal(error));
      },
    );
  }

  async #probe(connection: Connection, address: string): Promise<void> {
    const { transport, signal } = this.#ports;
    for (const delayMs of PROBE_DELAYS_MS) {
      if (delayMs > 0) await this.#wait(delayMs);
      if (signal.aborted) return;
      if ((await transport.probe(address, PROBE_TIMEOUT_MS)) === "refused") {
        this.#fence([connection], `nothing listens at ${address}`);
        return;
      }
    }
  }

  #fence(connections: readonly Connection[], reason: string): void {
    const { host, queue } = this.#ports;
    queue.post((state) => fence(state, connections, reason, host.random));
  }

  #wait(delayMs: number): Promise<void> {
    return sleep(this.#ports.host.clock, delayMs, this.#ports.signal);
  }
}
