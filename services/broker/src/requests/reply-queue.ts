import type { ReplyPart } from "../network/ports.ts";

/** A request's place in the order of replies. */
export interface Turn {
  parts: readonly ReplyPart[] | undefined;
  /** About how much memory the request, or its reply, holds. */
  bytes: number;
  next: Turn | undefined;
}

/** Lets replies out in the order of their requests, whatever order they become ready in. */
export class ReplyQueue {
  length = 0;
  heldBytes = 0;
  readonly #send: (parts: readonly ReplyPart[]) => void;
  #first: Turn | undefined;
  #last: Turn | undefined;

  constructor(send: (parts: readonly ReplyPart[]) => void) {
    this.#send = send;
  }

  reserve(): Turn {
    const turn: Turn = { parts: undefined, bytes: 0, next: undefined };
    if (this.#last === undefined) this.#first = turn;
    else this.#last.next = turn;
    this.#last = turn;
    this.length++;
    return turn;
  }

  weigh(turn: Turn, bytes: number): void {
    this.heldBytes += bytes - turn.bytes;
    turn.bytes = bytes;
  }

  /** With no parts, the turn passes in silence. */
  fill(turn: Turn, parts: readonly ReplyPart[]): void {
    turn.parts = parts;
    if (turn !== this.#first)
      this.weigh(
        turn,
        parts.reduce((sum, part) => sum + part.length, 0),
      );
    while (this.#first?.parts !== undefined) {
      const ready = this.#first.parts;
      this.weigh(this.#first, 0);
      this.#first = this.#first.next;
      if (this.#first === undefined) this.#last = undefined;
      this.length--;
      if (ready.length > 0) this.#send(ready);
    }
  }
}
