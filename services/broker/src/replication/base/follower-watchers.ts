import type { ReadableReplica } from "./readable-replica.ts";

/** The fetches that watch this broker's followers. They are kept here so that an unread follower holds nothing. */
export class FollowerWatchers {
  readonly #byFollower = new Map<ReadableReplica, Set<() => void>>();

  add(follower: ReadableReplica, listener: () => void): () => void {
    const listeners = this.#byFollower.get(follower) ?? new Set();
    this.#byFollower.set(follower, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#byFollower.delete(follower);
    };
  }

  notify(follower: ReadableReplica): void {
    for (const listener of this.#byFollower.get(follower) ?? []) listener();
  }

  notifyAll(): void {
    for (const follower of this.#byFollower.keys()) this.notify(follower);
  }
}
