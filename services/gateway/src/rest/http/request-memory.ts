import type { IncomingMessage, ServerResponse } from "node:http";
import type { Call } from "../../calls/call.ts";
import type { Allocation, MemoryBudget } from "../../limits/memory-budget.ts";

/** A body is held as bytes, as text and as values. */
const COPIES_OF_BODY = 3;
const VALUE_BYTES = 40;
const VALUE_STARTS = Buffer.from("{[,");

/** Counts one request's body and its unsent answer, until the answer has left, which may be after the call's end. */
export class RequestMemory {
  readonly #call: Call;
  readonly #allocation: Allocation;
  #bodyBytes = 0;

  constructor(budget: MemoryBudget, call: Call, request: IncomingMessage, response: ServerResponse) {
    this.#call = call;
    this.#allocation = budget.open(call.origin.principal, (reason) => {
      call.end(reason);
      if (response.headersSent) request.socket.destroy();
    });
    if (request.socket.destroyed) this.#allocation.close();
    // A response that waits behind another on its connection hears nothing when that closes.
    request.socket.setMaxListeners(0).once("close", this.#allocation.close);
    response.once("close", () => {
      request.socket.off("close", this.#allocation.close);
      this.#allocation.close();
    });
    // Pausing first keeps this listener from starting the flow.
    request.pause().on("data", (chunk: Buffer) => {
      this.#bodyBytes += chunk.length;
      this.#allocation.add(chunk.length);
    });
  }

  /** Counts what a body will take once it is parsed, which for tiny values is many times its size. */
  beforeParsing(body: Buffer): void {
    const [brace, bracket, comma] = VALUE_STARTS;
    let values = 0;
    for (let at = 0; at < body.length; at++) {
      const byte = body[at];
      if (byte === brace || byte === bracket || byte === comma) values++;
    }
    this.#allocation.add(body.length * (COPIES_OF_BODY - 1) + values * VALUE_BYTES);
    this.#call.signal.throwIfAborted();
  }

  /** Returns what to call when the text has left. A streamed body has been dealt with as far as it is answered. */
  beforeSending(text: string): () => void {
    this.#allocation.release(this.#bodyBytes);
    this.#bodyBytes = 0;
    const bytes = this.#allocation.chargeForRecords(text.length);
    this.#allocation.add(bytes);
    this.#call.signal.throwIfAborted();
    return () => this.#allocation.release(bytes);
  }
}
