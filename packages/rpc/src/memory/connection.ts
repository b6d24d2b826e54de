import { type Receiver, RpcError, type Sender } from "../transport.ts";
import { copyMessage, Pipe, type Station, type Wires } from "./pipe.ts";

/** One side of a connection. */
export class Side implements Sender<unknown> {
  readonly station: Station;
  receiver: Receiver<unknown> | undefined;
  isOpen = true;
  readonly #outgoing: Pipe;
  readonly #peer: () => Side;
  readonly #onClosed: () => void;

  constructor(station: Station, outgoing: Pipe, peer: () => Side, onClosed: () => void) {
    this.station = station;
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
    this.reach((peer) => peer.isOpen && peer.receiver?.onMessage(copy));
  }

  /** Runs an action at the other side, in order with the messages. */
  reach(action: (peer: Side) => void): void {
    this.#outgoing.push(() => action(this.#peer()));
  }

  close(reason?: RpcError): void {
    if (!this.isOpen) return;
    this.vanish();
    this.reach(
      (peer) => peer.isOpen && peer.end(reason ?? new RpcError("unavailable", "the peer ended the stream")),
    );
  }

  /** Ends this side and tells its receiver. */
  end(reason: RpcError): void {
    if (!this.isOpen) return;
    this.vanish();
    this.receiver?.onEnd(reason);
  }

  /** Ends this side and tells nobody. */
  vanish(): void {
    this.isOpen = false;
    this.#onClosed();
  }
}

/** One call or stream. */
export class Connection {
  readonly client: Side;
  readonly server: Side;

  constructor(wires: Wires, from: Station, to: Station, open: Set<Connection>) {
    const onClosed = (): void => void (this.client.isOpen || this.server.isOpen || open.delete(this));
    this.client = new Side(from, new Pipe(wires, from, to), () => this.server, onClosed);
    this.server = new Side(to, new Pipe(wires, to, from), () => this.client, onClosed);
    open.add(this);
  }

  get sides(): readonly Side[] {
    return [this.client, this.server];
  }
}
