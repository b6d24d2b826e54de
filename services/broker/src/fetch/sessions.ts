import { ErrorCode, type FetchRequest } from "@millrace/protocol";
import { every, type Host, MAX_INT, type Timer } from "@millrace/runtime";
import { FetchSet } from "./fetch-set.ts";

export const NO_SESSION = 0;
const FIRST_EPOCH = 0;
const FINAL_EPOCH = -1;
/** A session that has been unused this long is dropped. Its client then starts a new one. */
const MAX_IDLE_MS = 120_000;
/** Partitions in all sessions together. */
const MAX_WEIGHT = 200_000;

interface Session {
  readonly set: FetchSet;
  readonly principal: string;
  nextEpoch: number;
  usedAtMs: number;
}

export interface OpenSession {
  readonly set: FetchSet;
  /** With NO_SESSION, the set lasts for this request only. */
  readonly sessionId: number;
  /** Whether the reply leaves out the partitions that have not changed. */
  readonly isIncremental: boolean;
}

/** Incremental fetch sessions (KIP-227). A client that gets none, as the cache is full, sends full requests. */
export class FetchSessions {
  readonly #host: Host;
  readonly #maxSessions: number;
  readonly #sessions = new Map<number, Session>();
  readonly #sweeper: Timer;
  readonly #stopGauge: () => void;
  #weight = 0;

  constructor(host: Host, maxSessions: number) {
    this.#host = host;
    this.#maxSessions = maxSessions;
    this.#sweeper = every(
      host.clock,
      () => MAX_IDLE_MS / 4,
      () => this.#dropIdle(),
    );
    this.#stopGauge = host.metrics.gauge("millrace_broker_fetch_sessions", (report) =>
      report(this.#sessions.size),
    );
  }

  open(request: FetchRequest, principal: string, usesTopicIds: boolean): OpenSession | ErrorCode {
    const { sessionId, sessionEpoch } = request;
    const found = this.#sessions.get(sessionId);
    const session = found?.principal === principal ? found : undefined;
    if (sessionEpoch === FIRST_EPOCH || sessionEpoch === FINAL_EPOCH) {
      if (session !== undefined) this.#drop(sessionId);
      const set = new FetchSet(usesTopicIds);
      set.update({ topics: request.topics, forgottenTopicsData: [] });
      const id = sessionEpoch === FIRST_EPOCH ? this.#createSession(set, principal) : NO_SESSION;
      return { set, sessionId: id, isIncremental: false };
    }
    if (session === undefined) return ErrorCode.FETCH_SESSION_ID_NOT_FOUND;
    if (session.nextEpoch !== sessionEpoch) return ErrorCode.INVALID_FETCH_SESSION_EPOCH;
    if (session.set.usesTopicIds !== usesTopicIds) return ErrorCode.FETCH_SESSION_TOPIC_ID_ERROR;
    return this.#continue(session, request);
  }

  close(): void {
    this.#sweeper.cancel();
    this.#stopGauge();
    for (const id of this.#sessions.keys()) this.#drop(id);
  }

  #continue(session: Session, request: FetchRequest): OpenSession | ErrorCode {
    const { set } = session;
    this.#weight -= set.weight;
    set.update(request);
    this.#weight += set.weight;
    session.nextEpoch = session.nextEpoch === MAX_INT ? 1 : session.nextEpoch + 1;
    session.usedAtMs = this.#host.clock.monotonicMs();
    if (set.weight > 0 && this.#weight <= MAX_WEIGHT)
      return { set, sessionId: request.sessionId, isIncremental: true };
    this.#drop(request.sessionId);
    return set.weight > 0
      ? ErrorCode.FETCH_SESSION_ID_NOT_FOUND
      : { set, sessionId: NO_SESSION, isIncremental: true };
  }

  #createSession(set: FetchSet, principal: string): number {
    const isFull = this.#sessions.size >= this.#maxSessions || this.#weight + set.weight > MAX_WEIGHT;
    if (set.weight === 0 || isFull) return NO_SESSION;
    let id = 1 + Math.floor(this.#host.random.fraction() * MAX_INT);
    while (this.#sessions.has(id)) id = (id % MAX_INT) + 1;
    this.#sessions.set(id, { set, principal, nextEpoch: 1, usedAtMs: this.#host.clock.monotonicMs() });
    this.#weight += set.weight;
    return id;
  }

  #dropIdle(): void {
    const oldestMs = this.#host.clock.monotonicMs() - MAX_IDLE_MS;
    for (const [id, { usedAtMs }] of this.#sessions) if (usedAtMs < oldestMs) this.#drop(id);
  }

  #drop(id: number): void {
    const session = this.#sessions.get(id);
    if (session === undefined) return;
    this.#sessions.delete(id);
    this.#weight -= session.set.weight;
    session.set.close();
  }
}
