/** A larger call is not multiplexed, and a larger reply travels alone. */
export const MAX_BATCH_BYTES = 64 * 1024;
/** About what an entry takes beside its payload. */
const ENTRY_BYTES = 64;

/** Gathers what one turn of the event loop sends into few messages, since gRPC writes only one in a turn. */
export class MessageBatcher<Entry> {
  readonly #send: (entries: Entry[]) => void;
  #entries: Entry[] = [];
  #bytes = 0;

  constructor(send: (entries: Entry[]) => void) {
    this.#send = send;
  }

  add(entry: Entry, payloadBytes: number): void {
    if (this.#bytes + payloadBytes > MAX_BATCH_BYTES) this.flush();
    if (this.#entries.push(entry) === 1) setImmediate(this.flush);
    this.#bytes += ENTRY_BYTES + payloadBytes;
  }

  readonly flush = (): void => {
    const entries = this.#entries;
    if (entries.length === 0) return;
    this.#entries = [];
    this.#bytes = 0;
    this.#send(entries);
  };
}
