import { status } from "@grpc/grpc-js";
import { errorMessage, type Host } from "@millrace/runtime";
import type { CarriedCall, CarriedReply, CarryRequest, CarryResponse } from "../messages.ts";
import { ActiveCalls, MAX_OPEN_CALLS } from "../stream-calls.ts";
import type { Call, Receiver, Route, Sender } from "../transport.ts";
import { definitionOf, MAX_MESSAGE_BYTES, NO_BYTES, statusOf } from "./base/wire.ts";
import { MessageBatcher } from "./message-batcher.ts";

/** Leaves room for the message around it, so that no reply can end the stream for the others. */
const MAX_RESPONSE_BYTES = MAX_MESSAGE_BYTES - 1024;

type Outcome = Omit<CarriedReply, "id">;
type EncodedHandler = (request: Buffer, call: Call) => Promise<Outcome>;

function failed(code: status, details: string): Outcome {
  return { code, details, response: NO_BYTES };
}

function encodedHandlerOf(host: Host, route: Extract<Route, { unary: unknown }>): EncodedHandler {
  const { requestDeserialize, responseSerialize } = definitionOf(route.method);
  return async (bytes, call) => {
    let request: unknown;
    try {
      // A copy, or whatever a handler keeps of its request would hold on to the whole batch.
      request = requestDeserialize(Buffer.from(bytes));
    } catch (error) {
      return failed(status.INTERNAL, `the request cannot be read: ${errorMessage(error)}`);
    }
    try {
      const response = responseSerialize(await route.unary(request, call));
      if (response.length <= MAX_RESPONSE_BYTES) return { code: status.OK, details: "", response };
      return failed(status.RESOURCE_EXHAUSTED, `the reply is over ${MAX_RESPONSE_BYTES} bytes`);
    } catch (error) {
      return { ...statusOf(host, error), response: NO_BYTES };
    }
  };
}

interface CarryStream {
  readonly calls: ActiveCalls;
  /** Sends the replies that are ready, and cancels the other calls. */
  end(): void;
}

/** The server's end of the shared streams that CallMultiplexer opens. Each call is served as if it had come on its own. */
export class CallDemultiplexer {
  readonly #host: Host;
  readonly #handlers = new Map<string, EncodedHandler>();
  readonly #streams = new Set<CarryStream>();
  #isDraining = false;

  constructor(host: Host, routes: readonly Route[]) {
    this.#host = host;
    for (const route of routes) {
      if ("unary" in route)
        this.#handlers.set(definitionOf(route.method).path, encodedHandlerOf(host, route));
    }
  }

  /** Ends each stream as soon as its calls are answered. */
  drain(): void {
    this.#isDraining = true;
    for (const stream of this.#streams) this.#endIfDrained(stream);
  }

  /** Ends every stream now. */
  close(): void {
    for (const stream of this.#streams) stream.end();
  }

  accept(sender: Sender<CarryResponse>): Receiver<CarryRequest> {
    const calls = new ActiveCalls();
    const batcher = new MessageBatcher<CarriedReply>((replies) => sender.send({ replies }));
    const end = (): void => {
      this.#streams.delete(stream);
      batcher.flush();
      sender.close();
      calls.cancelAll();
    };
    const stream = { calls, end };
    const serve = async ({ id, path, request }: CarriedCall): Promise<void> => {
      const call = calls.begin(id);
      const outcome = await this.#handle(path, request, call, calls.size);
      if (calls.finish(id)) batcher.add({ id, ...outcome }, outcome.response.length);
      this.#endIfDrained(stream);
    };
    this.#streams.add(stream);
    // An empty first reply tells the caller that this release supports the stream.
    sender.send({ replies: [] });
    return {
      onMessage: (message) => {
        for (const call of message.calls) {
          if (call.path === "") calls.cancel(call.id);
          else serve(call).catch(this.#host.fatal);
        }
      },
      onEnd: end,
    };
  }

  #endIfDrained(stream: CarryStream): void {
    if (this.#isDraining && stream.calls.size === 0) stream.end();
  }

  #handle(path: string, request: Buffer, call: Call, openCalls: number): Outcome | Promise<Outcome> {
    if (openCalls > MAX_OPEN_CALLS)
      return failed(status.UNAVAILABLE, `${MAX_OPEN_CALLS} calls are under way`);
    const handler = this.#handlers.get(path);
    return handler?.(request, call) ?? failed(status.UNIMPLEMENTED, "that method is not served here");
  }
}
