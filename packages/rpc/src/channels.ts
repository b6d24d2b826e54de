import type { Channel, Transport } from "./transport.ts";

/** Addresses change as services come and go, so the channels used longest ago are closed. */
const MAX_CHANNELS = 1024;

/** One shared channel for each address. */
export class Channels {
  readonly #transport: Transport;
  readonly #open = new Map<string, Channel>();

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  to(address: string): Channel {
    const channel = this.#open.get(address) ?? this.#transport.connect(address);
    this.#open.delete(address);
    this.#open.set(address, channel);
    for (const [oldest, unused] of this.#open) {
      if (this.#open.size <= MAX_CHANNELS) break;
      this.#open.delete(oldest);
      unused.close();
    }
    return channel;
  }

  close(): void {
    for (const channel of this.#open.values()) channel.close();
    this.#open.clear();
  }
}
