import { ATOMIC, type History, PLAIN, type Sighting } from "./events.ts";

type Check = (history: History) => Iterable<string>;

const CHECKS: readonly Check[] = [
  isSubstantial,
  keepsWhatWasSeen,
  storesInOrder,
  storesOnlyWhatWasAcknowledged,
  skipsNothing,
  keepsCommittedOffsets,
  keepsTransactionsWhole,
  commitsOffsetsWithTransactions,
  ({ refused }) => refused.map((what) => `refused: ${what}`),
];

/** Every broken promise in a finished history. Each begins with a word for its kind. */
export function violations(history: History): string[] {
  return CHECKS.flatMap((check) => [...check(history)]);
}

function placeOf({ topic, partition, offset }: Sighting): string {
  return `${topic}-${partition}@${offset}`;
}

function idsByPlace(sightings: readonly Sighting[]): Map<string, number> {
  return new Map(sightings.map((sighting) => [placeOf(sighting), sighting.id]));
}

/** A retry of a batch that was stored long before is acknowledged with no offset. This looks those up. */
function placedAcks({ acked, stored }: History): Sighting[] {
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
  for (const [kind, sightings] of [
    ["lost", placedAcks(history)],
    ["taken back", history.read],
  ] as const) {
    for (const sighting of sightings) {
      const id = ids.get(placeOf(sighting));
      if (id !== sighting.id)
        yield `${kind}: ${placeOf(sighting)} was record ${sighting.id}, and is now ${id ?? "gone"}`;
    }
  }
}

function* storesInOrder({ stored }: History): Iterable<string> {
  const seen = new Set<string>();
  const lastIds = new Map<string, number>();
  for (const sighting of stored) {
    const { id } = sighting;
    const partition = `${sighting.topic}-${sighting.partition}`;
    const lastId = lastIds.get(partition) ?? -1;
    if (Number.isNaN(id)) yield `garbled: ${placeOf(sighting)}`;
    else if (seen.has(`${partition} ${id}`))
      yield `duplicated: record ${id} is at ${placeOf(sighting)} again`;
    else if (id < lastId) yield `reordered: record ${id} at ${placeOf(sighting)} follows record ${lastId}`;
    seen.add(`${partition} ${id}`);
    lastIds.set(partition, id);
  }
}

/** The plain producer retries for ever, so each of its records is acknowledged in the end. */
function* storesOnlyWhatWasAcknowledged(history: History): Iterable<string> {
  const ids = idsByPlace(placedAcks(history));
  for (const sighting of history.stored) {
    if (sighting.topic === PLAIN && !ids.has(placeOf(sighting)))
      yield `unacknowledged: record ${sighting.id} at ${placeOf(sighting)}`;
  }
}

function* skipsNothing({ read, stored }: History): Iterable<string> {
  const ids = idsByPlace(read);
  for (const sighting of stored)
    if (!ids.has(placeOf(sighting))) yield `skipped: no reader was given ${placeOf(sighting)}`;
}

function* keepsCommittedOffsets({ offset }: History): Iterable<string> {
  for (const { partition, committed, fetched } of offset) {
    if (fetched < committed)
      yield `rewound: the group committed ${committed} on ${PLAIN}-${partition}, and then got ${fetched}`;
  }
}

function* keepsTransactionsWhole({
  read,
  stored,
  committing,
  committed,
  partitions,
}: History): Iterable<string> {
  for (const sighting of [...read, ...stored]) {
    if (sighting.topic === ATOMIC && !committing.has(sighting.id))
      yield `aborted read: transaction ${sighting.id} at ${placeOf(sighting)}`;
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
  const last = stored.findLast(({ topic }) => topic === ATOMIC)?.id;
  if (position !== last)
    yield `partial: the last transaction is ${last}, but the offset that it commits is ${position}`;
}
