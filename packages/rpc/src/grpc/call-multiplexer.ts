import { type MethodDefinition, status } from "@grpc/grpc-js";
import { errorMessage, systemClock } from "@millrace/runtime";
import type { CarriedCall, CarriedReply, CarryRequest } from "../messages.ts";
import { CallService } from "../methods.ts";
import { MAX_OPEN_CALLS, PendingCalls } from "../stream-calls.ts";
import { type Channel, RpcError, type Sender } from "../transport.ts";
import { fromStatus, NO_BYTES } from "./base/wire.ts";
import { MAX_BATCH_BYTES, MessageBatcher } from "./message-batcher.ts";

/** Past so many unsent messages, calls are sent as unary calls, where a deadline also frees their memory. */
const MAX_BACKLOG = 256;

/** Sends small unary calls over one shared stream, the Carry RPC. It accepts calls once the server has confirmed it. */
export class CallMultiplexer {
  readonly #address: string;
  readonly #sender: Sender<CarryRequest>;
  readonly #batcher = new MessageBatcher<CarriedCall>((calls) => this.#sender.send({ calls }));
  readonly #calls = new PendingCalls<Buffer>(systemClock, (id) => {
    this.#batcher.add({ id, path: "", request: NO_BYTES }, 0);
    this.#closeIfDone();
  });
  #state: "opening" | "open" | "draining" = "opening";

  constructor(address: string, channel: Channel) {
    this.#address = address;
    this.#sender = channel.open(CallService.carry, {
      onMessage: ({ replies }) => this.#receive(replies),
      onEnd: (error) => {
        this.#state = "draining";
        // The stream's status says nothing about the outcome of each call.
        this.#calls.failAll(new RpcError("unavailable", error.message));
      },
    });
  }

  accepts(request: Buffer): boolean {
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
    const send = (id: number): void => this.#batcher.add({ id, path, request }, request.length);
    const response = await this.#calls.add(send, timeoutMs, signal);
    try {
      return responseDeserialize(response);
    } catch (error) {
      throw new RpcError("unavailable", `${this.#address}: the reply cannot be read: ${errorMessage(error)}`);
    }
  }

  /** Closes the stream once the calls under way have ended. */
  drain(): void {
    this.#state = "draining";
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
    if (this.#state === "draining" && this.#calls.size === 0) this.#sender.close();
  }
}
