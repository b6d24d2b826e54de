import type { Topic as KnownTopic } from "@millrace/metadata";
import { checkRange } from "../checks.ts";
import { GatewayError } from "../failure.ts";
import type { Answer, Asked, PartitionProgress } from "../messages.ts";
import { EARLIEST, offsetsAt, seesOnlyCommitted } from "../offsets.ts";
import { REQUEST_TIMEOUT_MS, type Session } from "../session.ts";
import { findTopic, topicSubject } from "../topics.ts";
import { Bell, onAbort } from "../waiting.ts";
import type { Cursor } from "./batches.ts";
import { Fetcher, MAX_TAKE_BYTES } from "./fetcher.ts";
import { compileFilter } from "./filter.ts";
import { outOfRange, rangesOf } from "./ranges.ts";

const PROGRESS_INTERVAL_MS = 200;

/** Remembers which partitions have moved since the caller was last told. */
class Progress {
  readonly #starts = new Map<number, number>();
  readonly #moved = new Map<number, Cursor>();

  get partitionCount(): number {
    return this.#starts.size;
  }

  get hasNews(): boolean {
    return this.#moved.size > 0;
  }

  note(cursor: Cursor): void {
    if (!this.#starts.has(cursor.partition)) this.#starts.set(cursor.partition, cursor.offset);
    this.#moved.set(cursor.partition, cursor);
  }

  report(): PartitionProgress[] {
    const cursors = [...this.#moved.values()];
    this.#moved.clear();
    return cursors.map(({ partition, offset, stopOffset, endOffset }) => ({
      partition,
      startOffset: this.#starts.get(partition) ?? offset,
      nextOffset: offset,
      endOffset: Number.isFinite(stopOffset) ? stopOffset : Math.max(endOffset, offset),
    }));
  }
}

function stillThere(session: Session, { id, name }: KnownTopic): KnownTopic {
  const topic = session.image.topicById(id);
  if (topic === undefined)
    throw new GatewayError("NOT_FOUND", `${topicSubject(name)} has been deleted.`, { field: "topic" });
  return topic;
}

/** Retention may pass a read of "the oldest" before it begins. Any other gap is the caller's to know of. */
async function restartOffset(session: Session, cursor: Cursor, mayRestart: boolean): Promise<number> {
  const [first = 0] = await offsetsAt(session, [cursor], EARLIEST);
  if (mayRestart && first > cursor.offset) return first;
  throw outOfRange(
    cursor,
    cursor.offset,
    first > cursor.offset ? `records before ${first} have been deleted` : "the log has been cut back",
  );
}

/** With `growsWithTopic`, partitions that are added get read too. The request must then leave out no older one. */
export async function* read(
  session: Session,
  request: Asked<"Read">,
  growsWithTopic = request.follow && request.partitions.length === 0,
): AsyncGenerator<Answer<"Read">> {
  let leftRecords = checkRange(request.maxRecords, "maxRecords", 0) || Number.POSITIVE_INFINITY;
  const filter = await compileFilter(session, request.filter);
  const topic = await findTopic(session, request.topic);
  const ranges = await rangesOf(session, topic, request);
  const { clock, signal } = session;
  const changed = new Bell();
  const patienceMs = request.follow ? Number.POSITIVE_INFINITY : REQUEST_TIMEOUT_MS;
  const fetcher = new Fetcher(session, {
    committedOnly: seesOnlyCommitted(request.isolation),
    patienceMs,
    onChange: changed.ring,
  });
  const progress = new Progress();
  const isExact =
    request.start?.offset !== undefined ||
    request.partitions.some(({ startOffset }) => startOffset !== undefined);
  const stopListening = [onAbort(signal, changed.ring), session.core.link.onDelta(changed.ring)];
  let scannedRecords = 0;
  try {
    for (const range of ranges)
      progress.note(
        Object.assign(fetcher.set(range, range.startOffset, range.stopOffset), {
          endOffset: range.endOffset,
        }),
      );
    yield { records: [], progress: progress.report(), scannedRecords };
    let toldAtMs = clock.monotonicMs();
    while (leftRecords > 0 && !fetcher.isFinished) {
      signal.throwIfAborted();
      const added = stillThere(session, topic).partitions.slice(
        growsWithTopic ? progress.partitionCount : Number.POSITIVE_INFINITY,
      );
      for (const { index } of added) progress.note(fetcher.set({ topic: topic.name, partition: index }, 0));
      const taken = fetcher.take({ maxRecords: leftRecords, maxBytes: MAX_TAKE_BYTES, filter });
      const decided = taken.undecided && (await taken.undecided);
      if (decided) taken.records.push(decided);
      leftRecords -= taken.records.length;
      scannedRecords += taken.scanned;
      for (const cursor of taken.moved) progress.note(cursor);
      for (const cursor of taken.outOfRange) {
        progress.note(
          fetcher.set(
            cursor,
            await restartOffset(session, cursor, !isExact && scannedRecords === 0),
            cursor.stopOffset,
          ),
        );
      }
      const isBusy = taken.moved.length + taken.outOfRange.length > 0;
      const isDue = fetcher.isFinished || clock.monotonicMs() - toldAtMs >= PROGRESS_INTERVAL_MS;
      if (taken.records.length > 0 || (progress.hasNews && isDue)) {
        yield { records: taken.records, progress: progress.report(), scannedRecords };
        toldAtMs = clock.monotonicMs();
      } else if (isBusy) await new Promise<void>((resolve) => clock.soon(resolve));
      else {
        const timer = progress.hasNews ? clock.after(PROGRESS_INTERVAL_MS, changed.ring) : undefined;
        await changed.wait();
        timer?.cancel();
      }
    }
  } finally {
    fetcher.close();
    for (const stop of stopListening) stop();
  }
}
