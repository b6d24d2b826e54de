import { type MethodDefinition, status } from "@grpc/grpc-js";
import { errorMessage, systemClock } from "@millrace/runtime";
import { MAX_OPEN_CALLS, SentCalls } from "../calls-by-id.ts";
import type { CarriedCall, CarriedReply, CarryRequest } from "../messages.ts";
import { CallService } from "../methods.ts";
import { type Channel, RpcError, type Sender } from "../transport.ts";
import { MAX_BATCH_BYTES, Outbox } from "./outbox.ts";
import { fromStatus, NO_BYTES } from "./wire.ts";

/** Past so many unsent messages, calls go on their own, where a deadline also frees their memory. */
const MAX_BACKLOG = 256;

/** The caller's end of one connection's Carry stream. Once that has ended, it takes no more calls. */
export class Carrier {
  readonly #address: string;
  readonly #sender: Sender<CarryRequest>;
  readonly #outbox = new Outbox<CarriedCall>((calls) => this.#sender.send({ calls }));
  readonly #calls = new SentCalls<Buffer>(systemClock, (id) => {
    this.#outbox.add({ id, path: "", request: NO_BYTES }, 0);
    this.#closeIfDone();
  });
  #state: "opening" | "open" | "retired" = "opening";

  constructor(address: string, channel: Channel) {
    this.#address = address;
    this.#sender = channel.open(CallService.carry, {
      onMessage: ({ replies }) => this.#receive(replies),
      onEnd: (error) => {
        this.#state = "retired";
        // The status of a stream is no verdict on the calls that it has carried.
        this.#calls.failAll(new RpcError("unavailable", error.message));
      },
    });
  }

  takes(request: Buffer): boolean {
    const hasRoom = this.#calls.size < MAX_OPEN_CALLS && this.#sender.backlog < MAX_BACKLOG;
    return this.#state === "open" && hasRoom && request.length <= MAX_BATCH_BYTES;
  }

  /** Rejects with an RpcError only. */
  async call<Request, Response>(
    { path, responseDeserialize }: MethodDefinition<Request, Response>,
    request: Buffer,
    timeoutMs: number,
    signal: AbortSignal | undefined,
  ): Promise<Response> {
    const send = (id: number): void => this.#outbox.add({ id, path, request }, request.length);
    const response = await this.#calls.add(send, timeoutMs, signal);
    try {
      return responseDeserialize(response);
    } catch (error) {
      throw new RpcError("unavailable", `${this.#address}: the reply cannot be read: ${errorMessage(error)}`);
    }
  }

  /** Closes the stream once the calls under way have ended. */
  retire(): void {
    this.#state = "retired";
    this.#closeIfDone();
  }

  #receive(replies: readonly CarriedReply[]): void {
    if (this.#state === "opening") this.#state = "open";
    for (const reply of replies)
      this.#calls.settle(
        reply.id,
        reply.code === status.OK ? reply.response : fromStatus(this.#address, reply),
      );
    this.#closeIfDone();
  }

  #closeIfDone(): void {
    if (this.#state === "retired" && this.#calls.size === 0) this.#sender.close();
  }
}
