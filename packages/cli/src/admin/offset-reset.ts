import type { Api, Given } from "@millrace/client";
import type { Session } from "./connect/session.ts";
import { readText } from "./input/files.ts";
import { atMostOne, CommandError, exactlyOne, parseWhole } from "./input/usage.ts";
import { pluralize, table } from "./output/format.ts";
import { printNote } from "./output/terminal.ts";

export const TARGETS = [
  "toEarliest",
  "toLatest",
  "toCurrent",
  "toOffset",
  "toDatetime",
  "byDuration",
  "shiftBy",
  "fromFile",
] as const;

type BooleanFlag = "allTopics" | "toEarliest" | "toLatest" | "toCurrent" | "export" | "dryRun" | "execute";

export interface ResetFlags extends Partial<Record<BooleanFlag, true>> {
  readonly topic?: string[];
  readonly toOffset?: number;
  readonly toDatetime?: number | bigint;
  readonly byDuration?: number;
  readonly shiftBy?: number;
  readonly fromFile?: string;
}

/** A reset stops at the ends of the log, so every value beyond 2^53 has the same effect. */
const boundedOffset = (digits: string): number => Math.min(Number(digits), Number.MAX_SAFE_INTEGER);

/** orders, or orders:0,1. */
export function selectionOf(text: string): Api.TopicSelection {
  const [topic = "", ...rest] = text.split(":");
  return {
    topic,
    partitions:
      rest.length === 0
        ? []
        : rest
            .join(":")
            .split(",")
            .map((id) => parseWhole(id, "--topic")),
  };
}

/** What --export prints, also after a spreadsheet has added quotes, a heading or semicolons. */
export function parseOffsets(text: string, path: string): Given<Api.PartitionOffset>[] {
  const offsets = text.split(/\r\n|\r|\n/).flatMap((line, index) => {
    const cells = line.split(/[,;\t]/).map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
    const [topic = "", partition = "", offset = ""] = cells;
    const where = `${path}:${index + 1}`;
    if (cells.join("") === "" || (index === 0 && /^partition$/i.test(partition))) return [];
    if (cells.length < 3 || cells.slice(3).join("") !== "")
      throw new CommandError(`${where}: a line must be topic,partition,offset.`);
    return [
      {
        topic,
        partition: parseWhole(partition, where),
        offset: /^\d{16,19}$/.test(offset) ? boundedOffset(offset) : parseWhole(offset, where),
      },
    ];
  });
  if (offsets.length === 0) throw new CommandError(`${path} has no offsets.`);
  return offsets;
}

async function targetOf(flags: ResetFlags): Promise<Given<Api.ResetOffsetsRequest>> {
  const target = exactlyOne(flags, TARGETS);
  exactlyOne(flags, ["topic", "allTopics", "fromFile"]);
  if (flags.fromFile !== undefined)
    return { toOffsets: { offsets: parseOffsets(await readText(flags.fromFile), flags.fromFile) } };
  const topics = flags.topic?.map(selectionOf);
  if (target === "shiftBy" || target === "toCurrent") return { topics, shiftBy: flags.shiftBy ?? 0 };
  const timestampMs =
    flags.byDuration === undefined ? flags.toDatetime : Math.max(0, Date.now() - flags.byDuration);
  return {
    topics,
    to: { earliest: flags.toEarliest, latest: flags.toLatest, offset: flags.toOffset, timestampMs },
  };
}

export async function resetOffsets(
  session: Session,
  names: readonly string[],
  flags: ResetFlags,
): Promise<void> {
  atMostOne(flags, ["execute", "dryRun"]);
  if (names.length > 1 && (flags.export || flags.fromFile))
    throw new CommandError("A file of offsets is for one group.");
  const target = await targetOf(flags);
  const admin = await session.admin();
  const results: (Api.ResetOffsetsResponse & { group: string })[] = [];
  try {
    for (const group of names)
      results.push({ group, ...(await admin.resetOffsets({ group, ...target, execute: flags.execute })) });
  } finally {
    if (results.length > 0) await session.show(results.map(withExactOffsets), linesOf(results, flags));
  }
  if (flags.execute) return;
  printNote("This was a dry run, and nothing has changed. Add --execute to commit these offsets.");
  for (const { group, memberCount } of results)
    if (memberCount > 0) printNote(`First stop the ${pluralize(memberCount, "member")} of group ${group}.`);
}

function withExactOffsets(result: Api.ResetOffsetsResponse): object {
  const changes = result.changes.map(({ exactOldOffset, ...change }) => ({
    ...change,
    oldOffset: exactOldOffset ?? change.oldOffset,
  }));
  return { ...result, changes };
}

function linesOf(
  results: readonly (Api.ResetOffsetsResponse & { group: string })[],
  flags: ResetFlags,
): string[] {
  const changes = results.flatMap(({ group, changes }) => changes.map((change) => ({ group, ...change })));
  if (flags.export)
    return changes.map(({ topic, partition, newOffset }) => `${topic},${partition},${newOffset}`);
  const rows = changes.map(({ group, topic, partition, oldOffset, exactOldOffset, newOffset, endOffset }) => [
    group,
    topic,
    partition,
    exactOldOffset ?? oldOffset,
    newOffset,
    endOffset - newOffset,
  ]);
  return table(["GROUP", "TOPIC", "PARTITION", "OLD-OFFSET", "NEW-OFFSET", "NEW-LAG"], rows);
}
