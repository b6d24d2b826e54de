import type { Host } from "@millrace/runtime";
import { type DuplexHandler, RpcError } from "../../transport.ts";
import { type Status, statusOf, toStatus } from "./wire.ts";

/** The server's end of a stream, from grpc-js or from `bulk/`. */
export interface ServerStream {
  readonly peer: string;
  readonly backlog: number;
  /** `onEnd` may be called more than once. */
  listen(onMessage: (message: unknown) => void, onEnd: () => void): void;
  send(message: unknown): void;
  finish(status: Status): void;
}

/** Runs a handler on a stream. While the stream is open, `streams` holds a function that ends it. */
export function serveStream(
  host: Host,
  handler: DuplexHandler<unknown, unknown>,
  stream: ServerStream,
  streams: Set<() => void> | undefined,
): void {
  let isOpen = true;
  const close = (reason = toStatus(new RpcError("unavailable", "the peer ended the stream"))): void => {
    if (isOpen) stream.finish(reason);
    isOpen = false;
    streams?.delete(end);
  };
  const end = (): void => {
    const wasOpen = isOpen;
    close();
    if (wasOpen) receiver.onEnd(new RpcError("unavailable", `${stream.peer}: the stream ended`));
  };
  const guarded = (action: () => void): void => {
    try {
      action();
    } catch (error) {
      const wasOpen = isOpen;
      close(statusOf(host, error));
      if (wasOpen && error instanceof RpcError) receiver.onEnd(error);
    }
  };
  let receiver: ReturnType<typeof handler> = { onMessage: () => close(), onEnd: () => close() };
  streams?.add(end);
  guarded(() => {
    receiver = handler({
      send: (message) => void (isOpen && stream.send(message)),
      get backlog() {
        return stream.backlog;
      },
      close: () => close(),
    });
  });
  stream.listen((message) => isOpen && guarded(() => receiver.onMessage(message)), end);
}
