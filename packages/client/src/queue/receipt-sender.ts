import { fromFailure, MillraceError, messageOf } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Connection } from "../wire/connection.ts";
import { methodOf } from "../wire/schema.ts";

const MAX_RECEIPTS = 1000;
/** Longer than the gateway waits for a broker. */
const ACKNOWLEDGE_TIMEOUT_MS = 20_000;
/** Short enough to try another gateway before the shortest lock of the default range ends. */
const EXTEND_TIMEOUT_MS = 5000;

type Response = Pick<Api.ExtendResponse, "results"> & { readonly lockMs?: number };
/** The new lock's duration, which is 0 for an acknowledgement, or why the receipt was not taken. */
type Result = number | MillraceError;

/** Gathers the items of one turn of the event loop into one call. */
function batched<Item>(send: (items: Item[]) => Promise<Response>): (item: Item) => Promise<Result> {
  const waiting: { readonly item: Item; resolve(result: Result): void }[] = [];

  async function flush(batch: typeof waiting): Promise<void> {
    try {
      const { results, lockMs = 0 } = await send(batch.map(({ item }) => item));
      for (const [index, { resolve }] of batch.entries()) {
        const failure = results[index]?.failure;
        resolve(failure ? fromFailure(failure) : lockMs);
      }
    } catch (cause) {
      // Such as a function for tokens that has thrown.
      const error =
        cause instanceof MillraceError
          ? cause
          : new MillraceError("UNAVAILABLE", messageOf(cause), { cause });
      for (const { resolve } of batch) resolve(error);
    }
  }

  return (item) =>
    new Promise((resolve) => {
      if (waiting.push({ item, resolve }) > 1) return;
      setImmediate(() => {
        while (waiting.length > 0) void flush(waiting.splice(0, MAX_RECEIPTS));
      });
    });
}

/** Sends the receipts of one queue's jobs to whichever gateway answers. Nothing here rejects or tries again. */
export class ReceiptSender {
  readonly acknowledge: (acknowledgement: Api.Acknowledgement) => Promise<Result>;
  readonly extend: (receipt: string) => Promise<Result>;

  constructor(connection: Connection, queue: string) {
    const acknowledge = methodOf<Api.AcknowledgeRequest, Api.AcknowledgeResponse>(
      "QueueService",
      "Acknowledge",
    );
    const extend = methodOf<Api.ExtendRequest, Api.ExtendResponse>("QueueService", "Extend");
    this.acknowledge = batched((acknowledgements: Api.Acknowledgement[]) =>
      connection.call(
        acknowledge,
        { queue, acknowledgements },
        { isChange: true, timeoutMs: ACKNOWLEDGE_TIMEOUT_MS },
      ),
    );
    this.extend = batched((receipts: string[]) =>
      connection.call(extend, { queue, receipts }, { isChange: true, timeoutMs: EXTEND_TIMEOUT_MS }),
    );
  }
}
