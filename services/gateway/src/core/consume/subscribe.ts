import { checkInt64, checkName, checkRange } from "../checks.ts";
import type { Call } from "../core.ts";
import { failureOf, invalid } from "../failure.ts";
import type { Asked, PartitionOffset } from "../messages.ts";
import { checkPosition, seesOnlyCommitted } from "../offsets.ts";
import { compilePattern } from "../patterns.ts";
import type { Session } from "../session.ts";
import { findTopic } from "../topics.ts";
import { mapFew, onAbort, unlessAborted } from "../waiting.ts";
import { COOPERATIVE_STICKY, RANGE, ROUND_ROBIN } from "./assignors.ts";
import { Consumer, type ConsumerEvent, type ConsumerOptions } from "./consumer.ts";
import type { Wanted } from "./interest.ts";

type Command = Asked<"Subscribe">;
type Start = NonNullable<Command["start"]>;

export const SESSION_TIMEOUT_MS = 45_000;
export const COMMIT_INTERVAL_MS = 5000;
const START_TIMEOUT_MS = 30_000;

export const ASSIGNORS = {
  ASSIGNOR_UNSPECIFIED: [RANGE, ...ROUND_ROBIN, COOPERATIVE_STICKY],
  ASSIGNOR_RANGE: [RANGE],
  ASSIGNOR_ROUND_ROBIN: ROUND_ROBIN,
  ASSIGNOR_COOPERATIVE_STICKY: [COOPERATIVE_STICKY],
} as const;

async function wantedBy(session: Session, { topics, topicPattern }: Start): Promise<Wanted> {
  if ((topics.length === 0) === (topicPattern === ""))
    throw invalid("start.topics", "give topics or a topicPattern, and not both.");
  if (topicPattern !== "") return { pattern: await compilePattern(topicPattern, "start.topicPattern") };
  const names = [...new Set(topics)];
  await mapFew(names, (name) => findTopic(session, name, "start.topics"));
  return { topics: names };
}

async function optionsOf(session: Session, start: Start): Promise<ConsumerOptions> {
  const position = checkPosition(start.start, "start.start") ?? { latest: true };
  if (position.offset !== undefined)
    throw invalid(
      "start.start.offset",
      "a group cannot start at an offset. Seek once partitions are assigned.",
    );
  const commitIntervalMs = checkRange(
    start.commitIntervalMs || COMMIT_INTERVAL_MS,
    "start.commitIntervalMs",
    10,
    3_600_000,
  );
  return {
    group: checkName(start.group, "start.group"),
    start: position,
    committedOnly: seesOnlyCommitted(start.isolation),
    assignors: ASSIGNORS[start.assignor],
    commitIntervalMs: start.commitMode === "COMMIT_MODE_EXPLICIT" ? undefined : commitIntervalMs,
    maxUnackedRecords: checkRange(start.maxUnackedRecords || 1000, "start.maxUnackedRecords", 1, 100_000),
    ackTimeoutMs: checkRange(start.ackTimeoutMs || 300_000, "start.ackTimeoutMs", 100, 1_800_000),
    sessionTimeoutMs: checkRange(
      start.sessionTimeoutMs || SESSION_TIMEOUT_MS,
      "start.sessionTimeoutMs",
      100,
      3_600_000,
    ),
    acksRevocations: true,
    source: await wantedBy(session, start),
  };
}

async function commit(consumer: Consumer, offsets: readonly PartitionOffset[]): Promise<null> {
  for (const [index, { offset }] of offsets.entries()) checkInt64(offset, `commit.offsets[${index}].offset`);
  await consumer.commit(offsets);
  return null;
}

async function seek(
  consumer: Consumer,
  { id, position, ...at }: NonNullable<Command["seek"]>,
): Promise<void> {
  try {
    const place = checkPosition(position, "seek.position");
    if (place === undefined) throw invalid("seek.position", "give one.");
    await consumer.seek(at, place, (to) => consumer.tell({ sought: { id, position: to, failure: null } }));
  } catch (error) {
    consumer.tell({ sought: { id, position: null, failure: failureOf(error) } });
  }
}

async function obey(consumer: Consumer, commands: AsyncIterator<Command>): Promise<void> {
  const committing = new Set<Promise<unknown>>();
  for (let next = await commands.next(); !next.done; next = await commands.next()) {
    const command = next.value;
    if (command.start) throw invalid("start", "only the first request is a start.");
    if (command.ack) consumer.ack(checkRange(command.ack.sequence, "ack.sequence", 0, consumer.sequence));
    else if (command.seek) await seek(consumer, command.seek);
    else if (command.commit) {
      // A commit can wait for a rebalance, and acknowledgements must not wait behind it.
      const { id, offsets } = command.commit;
      const answered: Promise<unknown> = commit(consumer, offsets)
        .catch(failureOf)
        .then(
          (failure) => consumer.tell({ committed: { id, failure } }),
          (error: unknown) => consumer.close(error),
        )
        .finally(() => committing.delete(answered));
      committing.add(answered);
    } else throw invalid("command", "give ack, commit or seek.");
  }
  await Promise.all(committing);
}

export async function* subscribe(
  call: Call,
  requests: AsyncIterable<Command>,
): AsyncGenerator<ConsumerEvent> {
  const commands = requests[Symbol.asyncIterator]();
  const timer = call.clock.after(START_TIMEOUT_MS, () =>
    call.end(invalid("start", `none came within ${START_TIMEOUT_MS} ms.`)),
  );
  const first = await unlessAborted(commands.next(), call.signal).finally(() => timer.cancel());
  if (first.done || !first.value.start) throw invalid("start", "the first request must be a start.");
  const consumer = new Consumer(call, await optionsOf(call, first.value.start));
  let isLeaving = false;
  obey(consumer, commands).then(
    () => {
      isLeaving = true;
      consumer.changed.ring();
    },
    (error: unknown) => consumer.close(error),
  );
  // A client that does not read holds up the loop below, so a failure ends the call from here.
  const stopListening = onAbort(consumer.signal, () => call.end(call.core.explain(consumer.signal.reason)));
  try {
    while (!isLeaving || consumer.hasNotices) {
      const event = consumer.poll();
      if (event) yield event;
      else await consumer.changed.wait();
    }
  } finally {
    stopListening();
    consumer.close();
  }
  await consumer.closed;
}
