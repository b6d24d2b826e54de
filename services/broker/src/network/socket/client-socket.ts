import type { EventEmitter } from "node:events";

/**
 * What a connection uses of a `net.Socket`, with its events "data", "end", "error" and "close".
 * The bytes of a "data" event are valid only until its listener returns.
 */
export interface ClientSocket extends EventEmitter {
  readonly destroyed: boolean;
  readonly errored: Error | null;
  /** One write is under way at a time. */
  write(bytes: Buffer, onWritten: (error?: Error | null) => void): void;
  pause(): void;
  resume(): this;
  destroy(): void;
}
