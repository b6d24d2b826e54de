import type { Log } from "@millrace/storage";

/** A replica that consumers read, in one role and one leader epoch: a leader, or a follower that is in sync. */
export interface ReadableReplica {
  readonly log: Log;
  /** False for good once the role has ended. What was read from the log meanwhile may have been truncated. */
  readonly isActive: boolean;
  /** Calls back when a fetch may find something new. Returns a function that stops it. */
  watch(listener: () => void): () => void;
}
