/** What the main thread and a network thread say to each other. `id` names a connection. */
import type { TlsServerOptions } from "@millrace/security";
import type { ClientCertificate } from "../socket/tls-server.ts";
import type { Payload } from "./shared-blocks.ts";

/** Holds a request of the size at which clients stop by default, so that it is handled where it lies. */
export const REQUEST_BLOCK_BYTES = (1024 + 64) * 1024;
export const REPLY_BLOCK_BYTES = 256 * 1024;

export interface ThreadMemory {
  readonly requests: SharedArrayBuffer;
  readonly replies: SharedArrayBuffer;
  /** The id of the last connection whose descriptor the thread has taken over. Ids count up from 1. */
  readonly lastAcceptedId: BigInt64Array;
}

export interface ListenerTls {
  readonly listenerName: string;
  readonly options: TlsServerOptions;
}

export type Command =
  | ({ readonly kind: "configure" } & ListenerTls)
  | { readonly kind: "accept"; readonly id: number; readonly fd: number; readonly listenerName: string }
  | { readonly kind: "write"; readonly id: number; readonly payload: Payload }
  | { readonly kind: "pause" | "resume" | "close"; readonly id: number }
  /** The main thread is done with this many more "data" events. */
  | { readonly kind: "consumed"; readonly count: number; readonly isMemoryExhausted: boolean };

export type SocketEvent =
  | { readonly kind: "secure"; readonly id: number; readonly client: ClientCertificate }
  | { readonly kind: "data"; readonly id: number; readonly payload: Payload }
  /** Every write gets one, even on a connection that has closed. */
  | { readonly kind: "written"; readonly id: number; readonly error: string | undefined }
  | { readonly kind: "end"; readonly id: number }
  | { readonly kind: "closed"; readonly id: number; readonly error: string | undefined };

/** Posts the messages of one turn of the event loop together, since each post wakes the other thread. */
export class MessageBatcher<Message> {
  readonly #post: (messages: Message[]) => void;
  #messages: Message[] = [];

  constructor(post: (messages: Message[]) => void) {
    this.#post = post;
  }

  add(message: Message): void {
    if (this.#messages.push(message) === 1) setImmediate(this.flush);
  }

  readonly flush = (): void => {
    if (this.#messages.length === 0) return;
    const messages = this.#messages;
    this.#messages = [];
    this.#post(messages);
  };
}
