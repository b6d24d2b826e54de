import type { Slice } from "@millrace/storage";
import type { Listener } from "./listeners.ts";

export type ReplyPart = Buffer | Slice;

export interface Peer {
  readonly listener: Listener;
  readonly address: string;
  /** Who its client certificate says it is. On a SASL listener, the login decides instead. */
  readonly principal: string;
}

/** A connection, as the code that speaks Kafka's protocol sees it. */
export interface Wire {
  /** Takes the parts over, and releases the slices among them. */
  send(parts: readonly ReplyPart[]): void;
  /** Says how much memory the requests under way hold, in place of the figure given before. */
  account(bytes: number): void;
  /** Asks for a frame that was turned down to be offered again. */
  resume(): void;
  /** Reads no more, and closes once what was sent has left. */
  end(): void;
  /** Closes at once. */
  abort(): void;
}

/** What speaks Kafka's protocol on one connection. */
export interface Conversation {
  readonly maxFrameBytes: number;
  /** Whether a request is still to be answered. */
  readonly isBusy: boolean;
  /** While it is, nothing is read, so a throttled client holds no memory. `Wire.resume` tells of the end. */
  readonly isMuted: boolean;
  /** The frame's bytes are reused on return. False turns it down until `Wire.resume`. */
  offer(frame: Buffer): boolean;
  /** Answers what waits only for the client's sake. Frames that have already come may still be offered. */
  hurry(): void;
  /** Takes no more requests, and ends the wire once those under way are answered. */
  finish(): void;
  onClose(): void;
}

export type Converse = (peer: Peer, wire: Wire) => Conversation;

/** The bound sockets of a broker. */
export interface Network {
  /** With the ports that were bound. */
  readonly listeners: readonly Listener[];
  /** Until this is called, every connection is closed as it comes. */
  serve(converse: Converse): void;
  /** Stops accepting, and gives the replies under way a moment to leave. */
  close(): Promise<void>;
}
