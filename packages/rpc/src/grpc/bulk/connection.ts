import { type EventEmitter, once } from "node:events";
import { type ClientHttp2Session, connect as connectHttp2 } from "node:http2";
import { connect } from "node:net";
import type { ChannelCredentials } from "@grpc/grpc-js";
import { parseAddress } from "@millrace/runtime";
import { KEEPALIVE_TIME_MS, KEEPALIVE_TIMEOUT_MS, TLS_SERVER_NAME, WINDOW_BYTES } from "../base/wire.ts";

export interface Peer {
  readonly address: string;
  readonly credentials: ChannelCredentials;
}

/**
 * Opens an HTTP/2 connection, secured by the same code as any other channel's. The signal ends it at any stage.
 * `onBroken` is told of every later failure, perhaps more than once.
 */
export async function connectSession(
  { address, credentials }: Peer,
  signal: AbortSignal,
  onBroken: (problem: string) => void,
): Promise<ClientHttp2Session> {
  const options = { "grpc.ssl_target_name_override": TLS_SERVER_NAME };
  const connector = credentials._createSecureConnector({ scheme: "dns", path: address }, options);
  try {
    await connector.waitForReady();
    signal.throwIfAborted();
    const plain = connect({ ...parseAddress(address), noDelay: true, signal });
    await once(plain, "connect");
    plain.on("error", (error) => onBroken(error.message));
    const { socket, secure } = await connector.connect(plain);
    signal.throwIfAborted();
    const session = connectHttp2(`${secure ? "https" : "http"}://${address}`, {
      createConnection: () => socket,
      settings: { initialWindowSize: WINDOW_BYTES },
      // The limits are the flow-control window and the size of a message, as in grpc-js.
      maxSessionMemory: Number.MAX_SAFE_INTEGER,
    });
    // A session reports a failure only once its socket has closed, which after a TLS alert may be never.
    for (const emitter of [socket, session] as EventEmitter[]) {
      emitter.on("error", (error: Error) => onBroken(error.message));
      emitter.on("close", () => onBroken("the connection was closed"));
    }
    return session;
  } finally {
    connector.destroy();
  }
}

/** Pings the peer for as long as the session lasts. */
export function keepAlive(session: ClientHttp2Session, onSilent: () => void): void {
  let timer: NodeJS.Timeout | undefined;
  const after = (delayMs: number, action: () => void): void => {
    clearTimeout(timer);
    timer = setTimeout(action, delayMs).unref();
  };
  const ping = (): void => {
    if (session.destroyed) return;
    after(KEEPALIVE_TIMEOUT_MS, onSilent);
    session.ping((error) => error || after(KEEPALIVE_TIME_MS, ping));
  };
  after(KEEPALIVE_TIME_MS, ping);
  session.once("close", () => clearTimeout(timer));
}
