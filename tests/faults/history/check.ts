import { queueViolations } from "../../harness/queue-history.ts";
import {
  ATOMIC,
  type History,
  PLAIN,
  type SeenRecord,
  streamOf,
  TRANSACTION_VERSIONS,
  versionOf,
} from "./events.ts";

type Check = (history: History) => Iterable<string>;

const CHECKS: readonly Check[] = [
  isSubstantial,
  keepsWhatWasSeen,
  storesInOrder,
  storesOnlyWhatWasAcknowledged,
  skipsNothing,
  keepsCommittedOffsets,
  hasOneOwner,
  speaksConsumerProtocol,
  keepsTransactionsWhole,
  commitsOffsetsWithTransactions,
  speaksBothVersions,
  ({ queue }) => queueViolations(queue),
  ({ refused }) => refused.map((what) => `refused: ${what}`),
];

/** Every broken promise in a finished history. Each begins with a word for its kind. */
export function violations(history: History): string[] {
  return CHECKS.flatMap((check) => [...check(history)]);
}

function placeOf({ topic, partition, offset }: SeenRecord): string {
  return `${topic}-${partition}@${offset}`;
}

function idsByPlace(seenRecords: readonly SeenRecord[]): Map<string, number> {
  return new Map(seenRecords.map((seenRecord) => [placeOf(seenRecord), seenRecord.id]));
}

/** A retry of a batch that was stored long before is acknowledged with no offset. This looks those up. */
function placedAcks({ acked, stored }: History): SeenRecord[] {
  const offsets = new Map(
    stored.filter(({ topic }) => topic === PLAIN).map(({ id, offset }) => [id, offset]),
  );
  return acked.map((ack) => (ack.offset < 0 ? { ...ack, offset: offsets.get(ack.id) ?? -1 } : ack));
}

function* isSubstantial({ acked, committed, offset }: History): Iterable<string> {
  if (acked.length === 0 || committed.size === 0 || offset.length === 0)
    yield "empty: some client did nothing";
}

function* keepsWhatWasSeen(history: History): Iterable<string> {
  const ids = idsByPlace(history.stored);
  for (const [kind, seenRecords] of [
    ["lost", placedAcks(history)],
    ["taken back", history.read],
  ] as const) {
    for (const seenRecord of seenRecords) {
      const id = ids.get(placeOf(seenRecord));
      if (id !== seenRecord.id)
        yield `${kind}: ${placeOf(seenRecord)} was record ${seenRecord.id}, and is now ${id ?? "gone"}`;
    }
  }
}

function* storesInOrder({ stored }: History): Iterable<string> {
  const seen = new Set<string>();
  const lastIds = new Map<string, number>();
  for (const seenRecord of stored) {
    const { id } = seenRecord;
    const partition = streamOf(seenRecord);
    const lastId = lastIds.get(partition) ?? -1;
    if (Number.isNaN(id)) yield `garbled: ${placeOf(seenRecord)}`;
    else if (seen.has(`${partition} ${id}`))
      yield `duplicated: record ${id} is at ${placeOf(seenRecord)} again`;
    else if (id < lastId) yield `reordered: record ${id} at ${placeOf(seenRecord)} follows record ${lastId}`;
    seen.add(`${partition} ${id}`);
    lastIds.set(partition, id);
  }
}

/** The plain producer retries for ever, so each of its records is acknowledged in the end. */
function* storesOnlyWhatWasAcknowledged(history: History): Iterable<string> {
  const ids = idsByPlace(placedAcks(history));
  for (const seenRecord of history.stored) {
    if (seenRecord.topic === PLAIN && !ids.has(placeOf(seenRecord)))
      yield `unacknowledged: record ${seenRecord.id} at ${placeOf(seenRecord)}`;
  }
}

function* skipsNothing({ read, stored }: History): Iterable<string> {
  const ids = idsByPlace(read);
  for (const seenRecord of stored)
    if (!ids.has(placeOf(seenRecord))) yield `skipped: no reader was given ${placeOf(seenRecord)}`;
}

function* keepsCommittedOffsets({ offset }: History): Iterable<string> {
  for (const { partition, committed, fetched } of offset) {
    if (fetched < committed)
      yield `rewound: the group committed ${committed} on ${PLAIN}-${partition}, and then got ${fetched}`;
  }
}

function* hasOneOwner({ owned }: History): Iterable<string> {
  const ownedUntil = new Map<string, number>();
  for (const { group, partition, gainedAt, committedAt } of [...owned.values()].sort(
    (a, b) => a.gainedAt - b.gainedAt,
  )) {
    const name = `${PLAIN}-${partition} in group ${group}`;
    const until = ownedUntil.get(name) ?? -1;
    if (gainedAt < until)
      yield `two owners: ${name} was gained at ${gainedAt}, and its last owner committed at ${until}`;
    ownedUntil.set(name, Math.max(until, committedAt));
  }
}

function* speaksConsumerProtocol({ owned }: History): Iterable<string> {
  if (![...owned.values()].some(({ protocol }) => protocol === "consumer"))
    yield "empty: no member of the consumer protocol committed";
}

function* keepsTransactionsWhole({
  read,
  stored,
  committing,
  committed,
  partitions,
}: History): Iterable<string> {
  for (const seenRecord of [...read, ...stored]) {
    if (seenRecord.topic === ATOMIC && !committing.has(seenRecord.id))
      yield `aborted read: transaction ${seenRecord.id} at ${placeOf(seenRecord)}`;
  }
  const reached = new Map([...committed].map((id) => [id, new Set<number>()]));
  for (const { topic, id, partition } of stored) {
    if (topic === ATOMIC) reached.set(id, (reached.get(id) ?? new Set<number>()).add(partition));
  }
  for (const [id, { size }] of reached) {
    if (size < partitions)
      yield `${size === 0 ? "lost" : "partial"}: transaction ${id} is in ${size} of ${partitions} partitions`;
  }
}

function* commitsOffsetsWithTransactions({ stored, position }: History): Iterable<string> {
  for (const version of TRANSACTION_VERSIONS) {
    const last = stored.findLast(({ topic, id }) => topic === ATOMIC && versionOf(id) === version)?.id;
    const offset = position.get(version)?.offset;
    if (offset !== last)
      yield `partial: the last transaction is ${last}, but the offset that it commits is ${offset}`;
  }
}

/** A client falls back to version 1 silently. Only version 2 takes an epoch for each transaction. */
function* speaksBothVersions({ committed, position }: History): Iterable<string> {
  for (const version of TRANSACTION_VERSIONS) {
    const count = [...committed].filter((id) => versionOf(id) === version).length;
    const epoch = position.get(version)?.epoch ?? -1;
    const spoken = epoch >= count ? 2 : 1;
    if (spoken !== version)
      yield `version: ${count} commits that should be of version ${version} left the epoch at ${epoch}`;
  }
}
