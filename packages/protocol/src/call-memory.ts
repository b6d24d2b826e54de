import { errorResponse } from "./error-responses/error-response.ts";
import type { ApiHandler } from "./handlers.ts";

/** An element of a request, with the promise and the result that its handler makes for it. */
const ELEMENT_BYTES = 256;
/** A call up to this size is never refused, so that large ones cannot starve heartbeats. */
const TINY_CALL_BYTES = 4096;
/** Calls over this size may use only a share of the limit. */
const LARGE_CALL_BYTES = 64 * 1024;
const LARGE_CALLS_SHARE = 0.75;

/** What a string takes in memory or in a message, whichever is more. */
export function textBytes(text: string | null): number {
  if (!text) return 0;
  const encodedBytes = Buffer.byteLength(text);
  return encodedBytes === text.length ? encodedBytes : Math.max(encodedBytes, 2 * text.length);
}

/** A decoded request holds each string twice, since its buffers keep the whole body alive. */
function memoryOf(value: unknown): number {
  if (typeof value === "string") return 3 * value.length;
  if (typeof value !== "object" || value === null) return 0;
  if (value instanceof Uint8Array) return value.length;
  let bytes = Array.isArray(value) ? value.length * ELEMENT_BYTES : 0;
  for (const field of Array.isArray(value) ? value : Object.values(value)) bytes += memoryOf(field);
  return bytes;
}

/** The memory that one call has reserved. `close` releases it. */
export interface CallAccount {
  tryCharge(bytes: number): boolean;
  close(): void;
}

/** The memory of the calls that a service has not answered yet: their requests, and the replies being built. */
export class CallMemory {
  readonly #limitBytes: number;
  #usedBytes = 0;

  constructor(limitBytes: number) {
    this.#limitBytes = limitBytes;
  }

  open(): CallAccount {
    let ownBytes = 0;
    return {
      tryCharge: (askedBytes) => {
        // However large one thing is, there is room for it once the other calls have ended.
        const bytes = Math.min(askedBytes, this.#limitBytes / 2);
        const share = ownBytes + bytes > LARGE_CALL_BYTES ? LARGE_CALLS_SHARE : 1;
        if (ownBytes + bytes > TINY_CALL_BYTES && this.#usedBytes + bytes > share * this.#limitBytes)
          return false;
        ownBytes += bytes;
        this.#usedBytes += bytes;
        return true;
      },
      close: () => {
        this.#usedBytes -= ownBytes;
        ownBytes = 0;
      },
    };
  }
}

/** Makes a handler charge its request to the call's account, and answer with the code if there is no room. */
export function withMemoryLimit<Context extends { readonly account: CallAccount }>(
  handler: ApiHandler<Context>,
  errorCode: number,
): ApiHandler<Context> {
  const message = "Too many large requests are under way. Try again.";
  return {
    ...handler,
    handle: (request, context, version) =>
      context.account.tryCharge(memoryOf(request))
        ? handler.handle(request, context, version)
        : errorResponse(handler.api, request, errorCode, message, version),
  };
}
