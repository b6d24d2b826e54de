import { setMaxListeners } from "node:events";
import { ErrorCode } from "@millrace/protocol";
import { type Host, MAX_INT, onAbort, type Timer } from "@millrace/runtime";
import type { TopicIdPartition } from "./context.ts";
import type { SharePartitions } from "./share-partitions.ts";

export const OPEN_EPOCH = 0;
export const CLOSE_EPOCH = -1;
/** Over all of a broker's sessions. */
const MAX_SESSION_PARTITIONS = 500_000;
/** A session that came in an envelope has no connection to end with. */
const ENVELOPE_IDLE_MS = 2 * 60_000;

export interface SessionOwner {
  readonly groupId: string;
  readonly memberId: string;
  readonly principal: string;
}

export function partitionKeyOf({ topicId, partition }: TopicIdPartition): string {
  return `${topicId}:${partition}`;
}

export class ShareSession {
  readonly owner: SessionOwner;
  /** Those that it fetches, in the order of their turns. */
  readonly fetched = new Map<string, TopicIdPartition>();
  /** Those where the member may hold records, which it need not fetch any more. */
  readonly held: Map<string, TopicIdPartition>;
  /** Of the next request. */
  epoch = 1;
  isClosed = false;
  /** Ends the wait of the fetch that is under way. */
  wake: (() => void) | undefined;
  stopWatching: (() => void) | undefined;
  idleTimer: Timer | undefined;

  constructor(owner: SessionOwner, held: Map<string, TopicIdPartition>) {
    this.owner = owner;
    this.held = held;
  }
}

/** The share sessions of one broker, by group and member. A session that ends releases its member's records. */
export class ShareSessions {
  readonly #host: Host;
  readonly #partitions: SharePartitions;
  readonly #maxSessions: number;
  readonly #byKey = new Map<string, ShareSession>();
  readonly #stopGauge: () => void;
  #partitionCount = 0;

  constructor(host: Host, partitions: SharePartitions, maxSessions: number) {
    this.#host = host;
    this.#partitions = partitions;
    this.#maxSessions = maxSessions;
    this.#stopGauge = host.metrics.gauge("millrace_share_sessions", (report) => report(this.#byKey.size));
  }

  /** Replaces the member's session, whose records it keeps. `connection` aborts when the client has gone. */
  open(owner: SessionOwner, connection: AbortSignal | undefined): ShareSession | ErrorCode {
    if (connection?.aborted) return ErrorCode.SHARE_SESSION_NOT_FOUND;
    const former = this.#byKey.get(keyOf(owner));
    if (former !== undefined) this.#remove(former);
    if (this.#byKey.size >= this.#maxSessions) return ErrorCode.SHARE_SESSION_LIMIT_REACHED;
    const session = new ShareSession(owner, former?.held ?? new Map());
    this.#byKey.set(keyOf(owner), session);
    if (connection === undefined) this.#restartIdleTimer(session);
    else {
      setMaxListeners(0, connection);
      session.stopWatching = onAbort(connection, () => this.end(session));
    }
    return session;
  }

  /** Finds the session for a request that is not its first, and moves it to the next epoch. */
  advance(owner: SessionOwner, epoch: number): ShareSession | ErrorCode {
    const session = this.#byKey.get(keyOf(owner));
    if (session?.owner.principal !== owner.principal) return ErrorCode.SHARE_SESSION_NOT_FOUND;
    if (epoch !== CLOSE_EPOCH && epoch !== session.epoch) return ErrorCode.INVALID_SHARE_SESSION_EPOCH;
    session.epoch = session.epoch === MAX_INT ? 1 : session.epoch + 1;
    session.wake?.();
    if (session.idleTimer !== undefined) this.#restartIdleTimer(session);
    return session;
  }

  /** Gives those that are new to the session. Undefined if the broker has no room, and the session has ended. */
  update(
    session: ShareSession,
    added: readonly TopicIdPartition[],
    forgotten: readonly TopicIdPartition[],
  ): TopicIdPartition[] | undefined {
    const { fetched } = session;
    const fresh: TopicIdPartition[] = [];
    for (const { topicId, partition } of added) {
      const at = { topicId, partition };
      if (fetched.has(partitionKeyOf(at))) continue;
      if (this.#partitionCount >= MAX_SESSION_PARTITIONS) {
        this.end(session);
        return undefined;
      }
      fetched.set(partitionKeyOf(at), at);
      fresh.push(at);
      this.#partitionCount++;
    }
    for (const at of forgotten) if (fetched.delete(partitionKeyOf(at))) this.#partitionCount--;
    return fresh;
  }

  end(session: ShareSession): void {
    if (session.isClosed) return;
    this.#remove(session);
    const { groupId, memberId } = session.owner;
    for (const at of session.held.values()) this.#partitions.get(groupId, at)?.releaseAll(memberId);
  }

  close(): void {
    this.#stopGauge();
    for (const session of this.#byKey.values()) this.#remove(session);
  }

  #remove(session: ShareSession): void {
    session.isClosed = true;
    session.stopWatching?.();
    session.idleTimer?.cancel();
    session.wake?.();
    this.#partitionCount -= session.fetched.size;
    this.#byKey.delete(keyOf(session.owner));
  }

  #restartIdleTimer(session: ShareSession): void {
    session.idleTimer?.cancel();
    session.idleTimer = this.#host.clock.after(ENVELOPE_IDLE_MS, () => this.end(session));
  }
}

function keyOf({ groupId, memberId }: SessionOwner): string {
  return `${groupId.length}:${groupId}${memberId}`;
}
