import { groupBy } from "@millrace/runtime";

/** A record in the queue's final log. A key is in one partition only. */
export interface QueuedRecord {
  readonly id: string;
  readonly key: string | undefined;
  /** 0 with no delay, and NaN for a header that is not a time. */
  readonly deliverAtMs: number;
}

/** A worker got a record, and answered. `receivedAt`, `answeredAt` and `expiresAt` are on one monotonic clock. */
export interface Delivery {
  readonly id: string;
  readonly worker: string;
  readonly receivedAt: number;
  /** By then, the leader's time of day had not passed this. */
  readonly leaderTimeMs: number;
  /** When the acknowledgement was sent, or the session closed. Infinity if neither happened. */
  answeredAt: number;
  answer: "accept" | "release" | "reject" | "none";
  outcome: "confirmed" | "refused" | "unknown";
  /** Where it is known: which leadership gave the lock, and the earliest time at which that may end it. */
  readonly lock?: { readonly leadership: object; expiresAt: number } | undefined;
}

/** What became of a share group that orders by key, once it has finished every record. */
export interface QueueHistory {
  /** Each partition's are in the log's order. */
  readonly records: readonly QueuedRecord[];
  readonly deliveries: readonly Delivery[];
  /** The ids in the dead-letter topic. */
  readonly dead: ReadonlySet<string>;
}

interface Fate extends QueuedRecord {
  readonly deliveries: readonly Delivery[];
  readonly confirmed: readonly Delivery[];
  /** The accepts that may have taken effect. */
  readonly accepts: readonly Delivery[];
  readonly isDead: boolean;
}

/**
 * Every broken promise of a queue. Each begins with a word for its kind. A leader that has been replaced unawares may
 * still deliver a record, and a reply may come late, so a delivery alone shows little. A confirmed answer shows that
 * the worker held the record all along.
 */
export function queueViolations({ records, deliveries, dead }: QueueHistory): string[] {
  const byId = groupBy(deliveries, ({ id }) => id);
  const fates = records.map((record): Fate => {
    const own = byId.get(record.id) ?? [];
    return {
      ...record,
      deliveries: own,
      confirmed: own.filter(({ outcome }) => outcome === "confirmed"),
      accepts: own.filter(({ answer, outcome }) => answer === "accept" && outcome !== "refused"),
      isDead: dead.has(record.id),
    };
  });
  const stored = new Set(records.map(({ id }) => id));
  return [
    ...[...byId.keys(), ...dead]
      .filter((id) => !stored.has(id))
      .map((id) => `unstored job: ${id} was handed out, and is not in the log`),
    ...[endsAcceptedOrDead, staysFinished, hasOneHolder, isNeverEarly].flatMap((check) =>
      fates.flatMap((fate) => [...check(fate)]),
    ),
    ...keepsKeyOrder(fates),
  ];
}

function* endsAcceptedOrDead({ id, confirmed, accepts, isDead }: Fate): Iterable<string> {
  if (isDead) return;
  if (confirmed.some(({ answer }) => answer === "reject"))
    yield `lost job: ${id} was rejected, and has no dead letter`;
  else if (accepts.length === 0) yield `lost job: ${id} is neither accepted nor dead`;
}

function* staysFinished({ id, confirmed, isDead, deliverAtMs }: Fate): Iterable<string> {
  const final = confirmed.find(({ answer }) => answer !== "release");
  if (final === undefined) return;
  const other = confirmed.find(
    (each) => each !== final && (each.answer !== "release" || each.answeredAt > final.answeredAt),
  );
  const what = `undone: the ${final.answer} of ${id} by ${final.worker} was confirmed`;
  if (other !== undefined) yield `${what}, and so was the ${other.answer} by ${other.worker}`;
  // One leader may find the dead-letter topic ready for a bad header, and the next not.
  else if (final.answer === "accept" && isDead && !Number.isNaN(deliverAtMs)) yield `${what}, and it is dead`;
}

function* hasOneHolder({ id, deliveries }: Fate): Iterable<string> {
  for (const [index, a] of deliveries.entries()) {
    for (const b of deliveries.slice(0, index)) {
      if (Math.max(a.receivedAt, b.receivedAt) < Math.min(heldUntil(a, b), heldUntil(b, a)))
        yield `held twice: ${b.worker} got ${id} at ${b.receivedAt}, and ${a.worker} at ${a.receivedAt}`;
    }
  }
}

/** Until when a delivery certainly shuts the other out. Locks are not stored, so they bind one leadership only. */
function heldUntil({ outcome, answeredAt, lock }: Delivery, other: Delivery): number {
  if (outcome === "confirmed" && other.outcome === "confirmed") return answeredAt;
  const isSameLeadership = lock !== undefined && lock.leadership === other.lock?.leadership;
  return isSameLeadership ? Math.min(answeredAt, lock.expiresAt) : -Infinity;
}

function* isNeverEarly({ id, deliveries, deliverAtMs }: Fate): Iterable<string> {
  for (const { leaderTimeMs } of deliveries)
    if (leaderTimeMs < deliverAtMs)
      yield `early: ${id} came ${deliverAtMs - leaderTimeMs} ms before its time`;
}

/** A record with a bad header goes to the dead letters at once, and so has no place in its key's order. */
function* keepsKeyOrder(fates: readonly Fate[]): Iterable<string> {
  const unfinished = new Map<string, { id: string; until: number }>();
  for (const { id, key, deliverAtMs, deliveries, confirmed, accepts, isDead } of fates) {
    if (key === undefined || Number.isNaN(deliverAtMs)) continue;
    const earlier = unfinished.get(key) ?? { id, until: -Infinity };
    if (deliveries.some(({ receivedAt }) => receivedAt < earlier.until))
      yield `out of order: ${id} came while ${earlier.id}, of the same key, was unfinished`;
    const firstAccept = isDead || accepts.length === 0 ? -Infinity : Math.min(...accepts.map(answerTime));
    const until = Math.max(firstAccept, ...confirmed.map(answerTime));
    if (until > earlier.until) unfinished.set(key, { id, until });
  }
}

function answerTime({ answeredAt }: Delivery): number {
  return answeredAt;
}
