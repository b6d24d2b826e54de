/**
 * A metadata copy as text: a header, one JSON object on each line, and a last line with the SHA-256 of the
 * others. It is all ASCII, and the checksum leaves line ends out, so a copy survives being moved as text.
 */
import { createHash } from "node:crypto";
import type { Acl, EntityConfig, TopicId } from "@millrace/metadata";
import { decodeByBom, OperatingFault } from "@millrace/runtime";
import type { CopiedPartition, CopyHeader, MetadataCopy } from "./metadata-copy.ts";

const FORMAT = "millrace-metadata-copy";
const VERSION = 1;
const PARTITIONS_PER_LINE = 500;
const DOS_END_OF_FILE = "\x1a";

type PartitionRow = readonly [
  leaderEpoch: number,
  partitionEpoch: number,
  replicas: CopiedPartition["replicas"],
  isr: CopiedPartition["isr"],
  rest?: Partial<CopiedPartition>,
];

interface Line {
  /** A wide topic goes on over the following lines. */
  readonly topic?: { readonly id: TopicId; readonly name: string; readonly rows: readonly PartitionRow[] };
  readonly config?: EntityConfig;
  readonly acl?: Acl;
  readonly deleted?: TopicId;
}

const USUALLY_EMPTY = { adding: [], removing: [], eligible: [], lastKnown: [], missing: [] } as const;
const RARE_FIELDS = ["adding", "removing", "eligible", "lastKnown", "missing"] as const;

function rowOf(partition: CopiedPartition): PartitionRow {
  const { leaderEpoch, partitionEpoch, replicas, isr } = partition;
  const rest = RARE_FIELDS.filter((field) => partition[field].length > 0).map((field) => [
    field,
    partition[field],
  ]);
  return rest.length === 0
    ? [leaderEpoch, partitionEpoch, replicas, isr]
    : [leaderEpoch, partitionEpoch, replicas, isr, Object.fromEntries(rest)];
}

function partitionOf([leaderEpoch, partitionEpoch, replicas, isr, rest]: PartitionRow): CopiedPartition {
  return { leaderEpoch, partitionEpoch, replicas, isr, ...USUALLY_EMPTY, ...rest };
}

function* entriesOf({ topics, configs, acls, deletedTopicIds, ...header }: MetadataCopy): Generator<object> {
  yield { format: FORMAT, version: VERSION, ...header };
  for (const { id, name, partitions } of topics) {
    for (let at = 0; at < partitions.length; at += PARTITIONS_PER_LINE)
      yield { topic: { id, name, rows: partitions.slice(at, at + PARTITIONS_PER_LINE).map(rowOf) } };
  }
  for (const config of configs) yield { config };
  for (const acl of acls) yield { acl };
  for (const deleted of deletedTopicIds) yield { deleted };
}

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** One line at a time, so that the caller can let other work run in between. */
export function* encodeCopy(copy: MetadataCopy): Generator<string> {
  const hash = createHash("sha256");
  for (const entry of entriesOf(copy)) {
    const line = JSON.stringify(entry).replace(/[\u007f-\uffff]/g, escaped);
    hash.update(line);
    yield `${line}\n`;
  }
  yield `${JSON.stringify({ sha256: hash.digest("hex") })}\n`;
}

function parsed(line: string | undefined): Record<string, unknown> {
  try {
    return Object(JSON.parse(line ?? ""));
  } catch {
    return {};
  }
}

function checkedLines(bytes: Buffer, source: string): string[] {
  const lines = decodeByBom(bytes, source)
    .toString("latin1")
    // UTF-16 with no mark is ASCII with a zero beside each character.
    .replaceAll("\0", "")
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter((line) => line !== "" && line !== DOS_END_OF_FILE);
  const { format, version } = parsed(lines[0]);
  if (format !== FORMAT) {
    throw new OperatingFault(
      `${source} is not a copy of Millrace's metadata: its first line is not the header. Give a log folder, or the file metadata-copy from one, unchanged.`,
    );
  }
  if (Number(version) > VERSION) {
    throw new OperatingFault(
      `${source} has format version ${version}, and this Millrace reads up to ${VERSION}. Use a newer release.`,
    );
  }
  const { sha256 } = parsed(lines.pop());
  const hash = createHash("sha256");
  for (const line of lines) hash.update(line, "latin1");
  if (sha256 === hash.digest("hex")) return lines;
  const cause = sha256 === undefined ? "does not end with its checksum" : "does not match its checksum";
  throw new OperatingFault(
    `${source} ${cause}, so it is cut short, damaged or edited. Copy it again, or use another broker's.`,
  );
}

/** The source names the input in errors. */
export function decodeCopy(bytes: Buffer, source: string): MetadataCopy {
  const [first = "", ...lines] = checkedLines(bytes, source);
  const {
    format: _,
    version: __,
    ...header
  }: CopyHeader & Record<"format" | "version", unknown> = JSON.parse(first);
  const topics: { id: TopicId; name: string; partitions: CopiedPartition[] }[] = [];
  const configs: EntityConfig[] = [];
  const acls: Acl[] = [];
  const deletedTopicIds: TopicId[] = [];
  for (const line of lines) {
    const { topic, config, acl, deleted }: Line = JSON.parse(line);
    if (topic !== undefined) {
      if (topics.at(-1)?.id !== topic.id) topics.push({ id: topic.id, name: topic.name, partitions: [] });
      topics.at(-1)?.partitions.push(...topic.rows.map(partitionOf));
    }
    if (config !== undefined) configs.push(config);
    if (acl !== undefined) acls.push(acl);
    if (deleted !== undefined) deletedTopicIds.push(deleted);
  }
  return { ...header, topics, configs, acls, deletedTopicIds };
}
