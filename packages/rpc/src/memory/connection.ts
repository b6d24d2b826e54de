import { type Receiver, RpcError, type Sender } from "../transport.ts";
import { copyMessage, type NetworkModel, type NetworkNode, overwriteBuffers, Pipe } from "./pipe.ts";

/** One end of a connection. */
export class ConnectionEnd implements Sender<unknown> {
  readonly node: NetworkNode;
  receiver: Receiver<unknown> | undefined;
  isOpen = true;
  isBulk = false;
  readonly #outgoing: Pipe;
  readonly #peer: () => ConnectionEnd;
  readonly #onClosed: () => void;

  constructor(node: NetworkNode, outgoing: Pipe, peer: () => ConnectionEnd, onClosed: () => void) {
    this.node = node;
    this.#outgoing = outgoing;
    this.#peer = peer;
    this.#onClosed = onClosed;
  }

  get backlog(): number {
    return this.#outgoing.backlog;
  }

  send(message: unknown): void {
    if (!this.isOpen) return;
    const copy = copyMessage(message);
    this.runAtPeer((peer) => {
      if (peer.isOpen) peer.receiver?.onMessage(copy);
      if (this.isBulk) overwriteBuffers(copy);
    });
  }

  /** Runs an action at the other end, in order with the messages. */
  runAtPeer(action: (peer: ConnectionEnd) => void): void {
    this.#outgoing.push(() => action(this.#peer()));
  }

  close(reason?: RpcError): void {
    if (!this.isOpen) return;
    this.closeSilently();
    this.runAtPeer(
      (peer) => peer.isOpen && peer.fail(reason ?? new RpcError("unavailable", "the peer ended the stream")),
    );
  }

  /** Closes this end and tells its receiver. */
  fail(reason: RpcError): void {
    if (!this.isOpen) return;
    this.closeSilently();
    this.receiver?.onEnd(reason);
  }

  /** Closes this end and tells nobody. */
  closeSilently(): void {
    this.isOpen = false;
    this.#onClosed();
  }
}

/** One call or stream. */
export class Connection {
  readonly client: ConnectionEnd;
  readonly server: ConnectionEnd;

  constructor(network: NetworkModel, from: NetworkNode, to: NetworkNode, open: Set<Connection>) {
    const onClosed = (): void => void (this.client.isOpen || this.server.isOpen || open.delete(this));
    this.client = new ConnectionEnd(from, new Pipe(network, from, to), () => this.server, onClosed);
    this.server = new ConnectionEnd(to, new Pipe(network, to, from), () => this.client, onClosed);
    open.add(this);
  }

  get ends(): readonly ConnectionEnd[] {
    return [this.client, this.server];
  }
}
