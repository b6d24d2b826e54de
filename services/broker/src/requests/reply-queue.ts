import type { Slice } from "@millrace/storage";

export type ReplyPart = Buffer | Slice;

/** An entry in the queue. It is reserved when its request arrives. */
export interface PendingReply {
  parts: readonly ReplyPart[] | undefined;
  /** About how much memory the request, or its reply, holds. */
  bytes: number;
  next: PendingReply | undefined;
}

/** Sends replies in the order of their requests, whatever order they become ready in. */
export class ReplyQueue {
  length = 0;
  heldBytes = 0;
  readonly #send: (parts: readonly ReplyPart[]) => void;
  #first: PendingReply | undefined;
  #last: PendingReply | undefined;

  constructor(send: (parts: readonly ReplyPart[]) => void) {
    this.#send = send;
  }

  reserve(): PendingReply {
    const reply: PendingReply = { parts: undefined, bytes: 0, next: undefined };
    if (this.#last === undefined) this.#first = reply;
    else this.#last.next = reply;
    this.#last = reply;
    this.length++;
    return reply;
  }

  setHeldBytes(reply: PendingReply, bytes: number): void {
    this.heldBytes += bytes - reply.bytes;
    reply.bytes = bytes;
  }

  /** With no parts, nothing is sent for this request. */
  complete(reply: PendingReply, parts: readonly ReplyPart[]): void {
    reply.parts = parts;
    if (reply !== this.#first)
      this.setHeldBytes(
        reply,
        parts.reduce((sum, part) => sum + part.length, 0),
      );
    while (this.#first?.parts !== undefined) {
      const ready = this.#first.parts;
      this.setHeldBytes(this.#first, 0);
      this.#first = this.#first.next;
      if (this.#first === undefined) this.#last = undefined;
      this.length--;
      if (ready.length > 0) this.#send(ready);
    }
  }
}
