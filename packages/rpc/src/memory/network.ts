import { type Clock, every, type Host, OperatingFault, parseAddress, type Timer } from "@millrace/runtime";
import {
  type Channel,
  type Heartbeat,
  type Receiver,
  type Route,
  RpcError,
  type Transport,
} from "../transport.ts";
import { Connection, type ConnectionEnd } from "./connection.ts";
import type { NetworkModel, NetworkNode } from "./pipe.ts";

/** How long a connection survives a silent peer, as with gRPC's keepalive. */
const KEEPALIVE_MS = 8000;

interface Listener {
  readonly node: NetworkNode;
  readonly host: Host;
  readonly routes: readonly Route[];
}

export interface MemoryTransport extends Transport {
  /** The process dies. Its machine refuses new connections and resets the old ones. */
  kill(): void;
}

/** A deterministic network inside one process, with delays and one-way cuts between host names. */
export class MemoryNetwork implements NetworkModel {
  readonly clock: Clock;
  delayMs: (from: string, to: string) => number = () => 0;
  readonly #listeners = new Map<string, Listener>();
  readonly #connections = new Set<Connection>();
  readonly #cuts = new Set<string>();
  #afterHealing: (() => void)[] = [];
  #nextPort = 10_000;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  /** The transport of one process, which listens under the given host name. Heartbeats run on `threadClock`. */
  attach(host: Host, hostName = "127.0.0.1", threadClock = host.clock): MemoryTransport {
    const node: NetworkNode = { hostName, clock: host.clock, isAlive: true };
    const thread: NetworkNode = { ...node, clock: threadClock };
    return {
      listen: async (_bound, wanted, routes) => {
        const port = wanted === 0 ? this.#nextPort++ : wanted;
        const address = `${hostName}:${port}`;
        if (this.#listeners.has(address)) throw new OperatingFault(`${address} is in use.`);
        if (node.isAlive) this.#listeners.set(address, { node, host, routes });
        return { port, close: async () => this.#stopListening(node) };
      },
      connect: (address) => this.#channel(node, address),
      probe: (address, timeoutMs) => this.#probe(node, address, timeoutMs),
      startHeartbeat: (heartbeat) => this.#startHeartbeat(thread, heartbeat),
      kill: () => {
        node.isAlive = false;
        thread.isAlive = false;
        for (const { ends } of [...this.#connections]) {
          for (const end of ends) if (end.node === node || end.node === thread) end.close();
        }
        this.#stopListening(node);
      },
    };
  }

  cut(from: string, to: string): void {
    this.#cuts.add(`${from}>${to}`);
    for (const connection of this.#connections) this.#scheduleKeepaliveTimeout(connection);
  }

  heal(from: string, to: string): void {
    this.#cuts.delete(`${from}>${to}`);
    const waiting = this.#afterHealing;
    this.#afterHealing = [];
    for (const action of waiting) this.clock.soon(action);
  }

  isCut(from: string, to: string): boolean {
    return this.#cuts.size > 0 && this.#cuts.has(`${from}>${to}`);
  }

  afterHealing(action: () => void): void {
    this.#afterHealing.push(action);
  }

  /** Breaks every connection between two hosts, as a middlebox might. */
  reset(one: string, other: string): void {
    for (const connection of this.#connections) {
      const names = connection.ends.map((end) => end.node.hostName);
      if (names.includes(one) && names.includes(other)) breakConnection(connection, "was reset");
    }
  }

  #isSilent(one: string, other: string): boolean {
    return this.isCut(one, other) || this.isCut(other, one);
  }

  #scheduleKeepaliveTimeout(connection: Connection): void {
    const isSilent = (): boolean =>
      this.#isSilent(connection.client.node.hostName, connection.server.node.hostName);
    if (isSilent())
      this.clock.after(KEEPALIVE_MS, () => isSilent() && breakConnection(connection, "timed out"));
  }

  #stopListening(node: NetworkNode): void {
    for (const [address, listener] of this.#listeners) {
      if (listener.node === node) this.#listeners.delete(address);
    }
    for (const { server } of [...this.#connections]) if (server.node === node) closeAndNotify(server);
  }

  #probe(from: NetworkNode, address: string, timeoutMs: number): ReturnType<Transport["probe"]> {
    const to = parseAddress(address).host;
    return new Promise((resolve) => {
      if (this.#isSilent(from.hostName, to)) from.clock.after(timeoutMs, () => resolve("silent"));
      else {
        const outcome = this.#listeners.has(address) ? "open" : "refused";
        from.clock.after(this.delayMs(from.hostName, to), () => resolve(outcome));
      }
    });
  }

  #startHeartbeat<Request>(
    from: NetworkNode,
    { address, method, request, intervalMs }: Heartbeat<Request>,
  ): Timer {
    const send = (): void => {
      const end = this.#connect(from, address, method, { onMessage: () => end.close(), onEnd() {} });
      end.send(request);
    };
    send();
    return every(from.clock, () => intervalMs, send);
  }

  #connect(
    from: NetworkNode,
    address: string,
    method: Route["method"],
    receiver: Receiver<unknown>,
  ): ConnectionEnd {
    const listener = this.#listeners.get(address);
    const to = listener?.node ?? {
      hostName: parseAddress(address).host,
      clock: this.clock,
      isAlive: true,
    };
    const connection = new Connection(this, from, to, this.#connections);
    const { client, server } = connection;
    client.receiver = receiver;
    for (const end of connection.ends) end.isBulk = method.kind === "duplex" && method.isBulk === true;
    this.#scheduleKeepaliveTimeout(connection);
    if (!from.isAlive) for (const end of connection.ends) end.closeSilently();
    client.runAtPeer(() => {
      if (listener === undefined) server.close(new RpcError("refused", `${address}: connection refused`));
      else if (server.isOpen) accept(listener, method, server);
    });
    return client;
  }

  #channel(from: NetworkNode, address: string): Channel {
    const ends = new Set<ConnectionEnd>();
    let isClosed = false;
    const open = (method: Route["method"], receiver: Receiver<unknown>): ConnectionEnd => {
      for (const end of ends) if (!end.isOpen) ends.delete(end);
      const end = this.#connect(from, address, method, receiver);
      ends.add(end);
      if (isClosed) closeAndNotify(end);
      return end;
    };
    return {
      open,
      call: (method, request, timeoutMs, signal) =>
        new Promise((resolve, reject) => {
          const settle = (action: () => void): void => {
            deadline.cancel();
            signal?.removeEventListener("abort", abort);
            end.close();
            action();
          };
          const fail = (error: RpcError): void => settle(() => reject(error));
          const abort = (): void => fail(new RpcError("unavailable", `${address}: the call was given up`));
          const deadline = from.clock.after(timeoutMs, () =>
            fail(new RpcError("deadline", `${address}: no reply`)),
          );
          const end = open(method, {
            onMessage: (reply) => settle(() => resolve(reply as never)),
            onEnd: fail,
          });
          if (signal?.aborted) return abort();
          signal?.addEventListener("abort", abort);
          end.send(request);
        }),
      close: () => {
        isClosed = true;
        for (const end of ends) closeAndNotify(end);
      },
    };
  }
}

function closeAndNotify(end: ConnectionEnd): void {
  if (!end.isOpen) return;
  end.close();
  end.node.clock.soon(() => end.receiver?.onEnd(new RpcError("unavailable", "the connection was closed")));
}

function breakConnection(connection: Connection, how: string): void {
  for (const end of connection.ends) {
    end.node.clock.soon(() => end.fail(new RpcError("unavailable", `the connection ${how}`)));
  }
}

function accept({ host, routes }: Listener, { service, name }: Route["method"], end: ConnectionEnd): void {
  const route = routes.find(({ method }) => method.service === service && method.name === name);
  const fail = (error: unknown): void => {
    if (error instanceof RpcError) end.close(error);
    else host.fatal(error);
  };
  if (route === undefined) fail(new RpcError("unavailable", `${service}.${name} is not served here`));
  else if ("duplex" in route) {
    try {
      const receiver = route.duplex(end);
      const onMessage = (message: unknown): void => {
        try {
          receiver.onMessage(message);
        } catch (error) {
          fail(error);
          if (error instanceof RpcError) receiver.onEnd(error);
        }
      };
      end.receiver = { onMessage, onEnd: (error) => receiver.onEnd(error) };
    } catch (error) {
      fail(error);
    }
  } else {
    const cancels: (() => void)[] = [];
    const answer = async (request: unknown): Promise<void> => {
      end.send(await route.unary(request, { onCancel: (action) => void cancels.push(action) }));
      end.close();
    };
    end.receiver = {
      onMessage: (request) => void answer(request).catch(fail),
      onEnd: () => {
        for (const cancel of cancels) cancel();
      },
    };
  }
}
