import type { Clock } from "@millrace/runtime";

/** One process on the network. A restart is a new one under the same host name. */
export interface NetworkNode {
  readonly hostName: string;
  /** Deliveries run on it, so a paused process hears nothing until it wakes. */
  readonly clock: Clock;
  isAlive: boolean;
}

export interface NetworkModel {
  readonly clock: Clock;
  delayMs(from: string, to: string): number;
  isCut(from: string, to: string): boolean;
  /** Runs the action when some cut is next healed. */
  afterHealing(action: () => void): void;
}

/** One direction of a connection. As with TCP, a cut holds messages back, and never reorders them. */
export class Pipe {
  readonly #network: NetworkModel;
  readonly #from: NetworkNode;
  readonly #to: NetworkNode;
  readonly #queue: { dueMs: number; deliver: () => void }[] = [];

  constructor(network: NetworkModel, from: NetworkNode, to: NetworkNode) {
    this.#network = network;
    this.#from = from;
    this.#to = to;
  }

  get backlog(): number {
    return this.#queue.length;
  }

  push(deliver: () => void): void {
    const delayMs = this.#network.delayMs(this.#from.hostName, this.#to.hostName);
    const length = this.#queue.push({ dueMs: this.#network.clock.monotonicMs() + delayMs, deliver });
    if (length === 1) this.#network.clock.after(delayMs, this.#arrive);
  }

  readonly #arrive = (): void => {
    const { clock } = this.#network;
    if (this.#network.isCut(this.#from.hostName, this.#to.hostName)) {
      this.#network.afterHealing(this.#arrive);
      return;
    }
    const head = this.#queue.shift();
    if (head !== undefined && this.#to.isAlive) this.#to.clock.soon(head.deliver);
    const next = this.#queue[0];
    if (next !== undefined) clock.after(Math.max(0, next.dueMs - clock.monotonicMs()), this.#arrive);
  };
}

/** What reusing them would do, so that a receiver that keeps a bulk message's buffers is found out. */
export function overwriteBuffers(message: unknown): void {
  if (Buffer.isBuffer(message)) message.fill(0xdd);
  else if (typeof message === "object" && message !== null) Object.values(message).forEach(overwriteBuffers);
}

/** What serializing and parsing would do: the receiver shares nothing with the sender. */
export function copyMessage<T>(message: T): T {
  if (typeof message !== "object" || message === null) return message;
  if (Buffer.isBuffer(message)) return Buffer.from(message) as T;
  if (Array.isArray(message)) return message.map(copyMessage) as T;
  const copy = { ...message };
  for (const key in copy) copy[key] = copyMessage(copy[key]);
  return copy;
}
