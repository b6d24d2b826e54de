import type { Api } from "@millrace/client";
import { mapConcurrently, type Session } from "./connect/session.ts";
import { actionOf, atMostOne, CommandError, exactlyOne, flagName, required } from "./input/usage.ts";
import { type ResetFlags, selectionOf } from "./offset-reset.ts";
import { type Cell, partitionName, pluralize, table } from "./output/format.ts";
import { printNote } from "./output/terminal.ts";

const TARGETS = ["toEarliest", "toLatest", "toOffset", "toDatetime", "byDuration"] as const;
const DRY_RUN = "This was a dry run, and nothing has changed. Add --execute to make the change.";

type BooleanFlag = "list" | "describe" | "reset" | "resendDeadLetters" | "delete" | "partitions" | "members";

interface Flags extends ResetFlags, Partial<Record<BooleanFlag, true>> {
  readonly queue?: string[];
  readonly maxLetters?: number;
}

export async function queues(session: Session, flags: Flags): Promise<void> {
  const action = actionOf(flags, {
    list: [],
    describe: ["queue", "partitions", "members"],
    reset: ["queue", "topic", "execute", "dryRun", ...TARGETS],
    resendDeadLetters: ["queue", "maxLetters", "execute", "dryRun"],
    delete: ["queue"],
  });
  if (action === "list") return list(session);
  if (action === "describe") return describe(session, flags);
  const names = required(flags, "queue", action);
  if (action === "delete") return remove(session, names);
  const [queue] = names;
  if (queue === undefined || names.length > 1)
    throw new CommandError(`${flagName(action)} takes one --queue.`);
  atMostOne(flags, ["execute", "dryRun"]);
  return { reset, resendDeadLetters }[action](session, queue, flags);
}

async function list(session: Session): Promise<void> {
  const names = (await (await session.admin()).listQueues()).queues.map(({ name }) => name);
  await session.show(names, names);
}

function countCells(counts: Api.JobCounts | null): Cell[] {
  return [counts?.waiting, counts?.inFlight, counts?.delayed];
}

function ageCell(counts: Api.JobCounts | null): Cell {
  return counts?.oldestSeconds === undefined ? undefined : Math.round(counts.oldestSeconds);
}

function summaryTable(found: readonly Api.Queue[]): string[] {
  return table(
    ["QUEUE", "WAITING", "IN-FLIGHT", "DELAYED", "DEAD", "OLDEST-SECONDS"],
    found.map(({ name, counts, dead }) => [name, ...countCells(counts), dead, ageCell(counts)]),
  );
}

function partitionTable(found: readonly Api.Queue[]): string[] {
  return table(
    ["QUEUE", "TOPIC", "PARTITION", "START-OFFSET", "WAITING", "IN-FLIGHT", "DELAYED", "OLDEST-SECONDS"],
    found.flatMap(({ name, partitions }) =>
      partitions.map(({ topic, partition, startOffset, counts }) => [
        name,
        topic,
        partition,
        startOffset,
        ...countCells(counts),
        ageCell(counts),
      ]),
    ),
  );
}

function memberTable(found: readonly Api.Queue[]): string[] {
  return table(
    ["QUEUE", "MEMBER-ID", "HOST", "CLIENT-ID", "TOPICS"],
    found.flatMap(({ name, members }) =>
      members.map(({ memberId, clientHost, clientId, topics }) => [
        name,
        memberId,
        clientHost,
        clientId,
        topics.join(),
      ]),
    ),
  );
}

function printQueueNotes({ name, counts, partitions, deadLetterTopic }: Api.Queue): void {
  if (counts?.deadPending)
    printNote(
      `Queue ${name} has yet to write ${pluralize(counts.deadPending, "dead letter")} to ${deadLetterTopic}.`,
    );
  const silent = partitions.filter((each) => each.startOffset !== undefined && each.counts === null);
  if (silent[0] !== undefined)
    printNote(
      `The counts of queue ${name} leave out ${pluralize(silent.length, "partition")} whose leader does not answer, such as ${partitionName(silent[0])}.`,
    );
}

async function describe(session: Session, flags: Flags): Promise<void> {
  const view = atMostOne(flags, ["partitions", "members"]) ?? "summary";
  const admin = await session.admin();
  const found = flags.queue
    ? await mapConcurrently(flags.queue, async (queue) => (await admin.describeQueue({ queue })).queue)
    : (await admin.listQueues({ includeDetails: true })).queues;
  if (!session.isJson) found.forEach(printQueueNotes);
  await session.show(
    found,
    { summary: summaryTable, partitions: partitionTable, members: memberTable }[view](found),
  );
}

async function reset(session: Session, queue: string, flags: Flags): Promise<void> {
  exactlyOne(flags, TARGETS);
  const timestampMs =
    flags.byDuration === undefined ? flags.toDatetime : Math.max(0, Date.now() - flags.byDuration);
  const to = { earliest: flags.toEarliest, latest: flags.toLatest, offset: flags.toOffset, timestampMs };
  const request = { queue, topics: flags.topic?.map(selectionOf), to, execute: flags.execute };
  const result = await (await session.admin()).resetQueue(request);
  const rows = result.changes.map(({ topic, partition, oldOffset, newOffset, endOffset }) => [
    queue,
    topic,
    partition,
    oldOffset,
    newOffset,
    endOffset - newOffset,
  ]);
  await session.show(
    result,
    table(["QUEUE", "TOPIC", "PARTITION", "OLD-OFFSET", "NEW-OFFSET", "NEW-WAITING"], rows),
  );
  if (result.executed) return;
  printNote(DRY_RUN);
  if (result.memberCount > 0) printNote(`First stop the workers of queue ${queue}.`);
}

async function resendDeadLetters(
  session: Session,
  queue: string,
  { maxLetters, execute }: Flags,
): Promise<void> {
  const result = await (await session.admin()).resendDeadLetters({ queue, maxLetters, execute });
  const { deadLetterTopic, resent, kept, remaining } = result;
  await session.show(result, [
    `${execute ? "Sent" : "Would send"} ${pluralize(resent, "job")} back from ${deadLetterTopic}.`,
  ]);
  if (kept > 0)
    printNote(`Kept ${pluralize(kept, "letter")} of another queue, or whose topic or record is gone.`);
  if (remaining > 0)
    printNote(`Stopped before the last ${pluralize(remaining, "letter")}. Run it again for those.`);
  if (!execute) printNote(DRY_RUN);
}

async function remove(session: Session, names: readonly string[]): Promise<void> {
  const admin = await session.admin();
  await session.changeEach(
    names.map((name) => ({ name })),
    async ({ name }) => {
      // DeleteGroup would take a consumer group's name too.
      await admin.describeQueue({ queue: name });
      await admin.deleteGroup({ group: name });
      return `Deleted queue ${name}.`;
    },
  );
}
