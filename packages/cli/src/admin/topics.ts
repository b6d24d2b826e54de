import type { Admin, Api } from "@millrace/client";
import { hasCode, mapConcurrently, type Session } from "./connect/session.ts";
import { actionOf, atMostOne, CommandError, pairOf, parseWhole, required } from "./input/usage.ts";
import { bytesText, partitionName, pluralize, table } from "./output/format.ts";
import { reportFailure } from "./output/reporting.ts";

const FILTERS = {
  underReplicatedPartitions: ({ isr, replicas }: Api.Partition): boolean => isr.length < replicas.length,
  underMinIsrPartitions: ({ isr, minIsr, leader }: Api.Partition): boolean =>
    leader < 0 || isr.length < minIsr,
  atMinIsrPartitions: ({ isr, minIsr }: Api.Partition): boolean => isr.length === minIsr,
  unavailablePartitions: ({ leader }: Api.Partition): boolean => leader < 0,
};
type Filter = keyof typeof FILTERS;
const FILTER_FLAGS = Object.keys(FILTERS) as Filter[];

type BooleanFlag =
  | "list"
  | "describe"
  | "create"
  | "alter"
  | "delete"
  | "deleteRecords"
  | "ifExists"
  | "ifNotExists"
  | "excludeInternal"
  | "topicsWithOverrides";

interface Flags extends Partial<Record<BooleanFlag | Filter, true>> {
  readonly topic?: string;
  readonly partitions?: number;
  readonly replicationFactor?: number;
  readonly replicaAssignment?: string;
  readonly config?: string[];
  readonly before?: number;
  readonly partition?: number[];
}

export function topics(session: Session, flags: Flags): Promise<void> {
  const action = actionOf(flags, {
    list: ["topic", "excludeInternal"],
    describe: ["topic", "excludeInternal", "ifExists", "topicsWithOverrides", ...FILTER_FLAGS],
    create: ["topic", "partitions", "replicationFactor", "replicaAssignment", "config", "ifNotExists"],
    alter: ["topic", "partitions", "replicaAssignment", "ifExists"],
    delete: ["topic", "ifExists"],
    deleteRecords: ["topic", "before", "partition"],
  });
  return { list, describe, create, alter, delete: remove, deleteRecords }[action](session, flags);
}

/** Unlike in Kafka's tool, a dot in what could be a name matches only a dot. */
function matcher(topic: string | undefined): (name: string) => boolean {
  if (topic === undefined) return () => true;
  if (/^[\w.-]*$/.test(topic)) return (name) => name === topic;
  try {
    const pattern = new RegExp(`^(?:${topic.replace(/,(?![^{]*\})/g, "|")})$`);
    return (name) => pattern.test(name);
  } catch {
    throw new CommandError(`--topic: ${topic} is neither a name nor a regular expression.`);
  }
}

async function find(
  admin: Admin,
  flags: Flags,
  request: Partial<Api.ListTopicsRequest> = {},
): Promise<Api.Topic[]> {
  const matches = matcher(flags.topic);
  const { topics } = await admin.listTopics({ includeInternal: !flags.excludeInternal, ...request });
  // A pattern never picks an internal topic for a change.
  const isChange = flags.delete || flags.alter;
  const found = topics.filter(
    ({ name, internal }) => matches(name) && !(isChange && internal && name !== flags.topic),
  );
  if (found.length > 0 || flags.topic === undefined || flags.ifExists || flags.list) return found;
  throw new CommandError(
    `There is no topic ${flags.topic} that you may see. "millrace topics --list" shows those that there are.`,
  );
}

async function list(session: Session, flags: Flags): Promise<void> {
  const names = (await find(await session.admin(), flags)).map(({ name }) => name);
  await session.show(names, names);
}

async function overridesOf(admin: Admin, topic: string): Promise<Record<string, string | undefined>> {
  try {
    const { configs } = await admin.describeConfigs({ resource: { topic } });
    return Object.fromEntries(
      configs.filter(({ source }) => source === "topic").map(({ name, value }) => [name, value]),
    );
  } catch (error) {
    if (hasCode(error, "PERMISSION_DENIED", "NOT_FOUND")) return {};
    throw error;
  }
}

function partitionTable(found: readonly Api.Topic[]): string[] {
  const isAnyTiered = found.some(({ partitions }) =>
    partitions.some((each) => each.remoteSizeBytes !== undefined),
  );
  const sizeText = (bytes: number | undefined): string | undefined =>
    bytes === undefined ? undefined : bytesText(bytes);
  const rows = found.flatMap(({ name, partitions }) =>
    partitions.map(
      ({ partition, leader, replicas, isr, startOffset, endOffset, sizeBytes, remoteSizeBytes }) => [
        ...[
          name,
          partition,
          leader < 0 ? "none" : leader,
          replicas.join(),
          isr.join(),
          startOffset,
          endOffset,
        ],
        ...(isAnyTiered ? [sizeBytes, remoteSizeBytes] : [sizeBytes]).map(sizeText),
      ],
    ),
  );
  return rows.length === 0
    ? []
    : table(
        [
          "TOPIC",
          "PARTITION",
          "LEADER",
          "REPLICAS",
          "ISR",
          "START",
          "END",
          "SIZE",
          ...(isAnyTiered ? ["REMOTE"] : []),
        ],
        rows,
      );
}

async function describe(session: Session, flags: Flags): Promise<void> {
  const admin = await session.admin();
  const filter = atMostOne(flags, [...FILTER_FLAGS, "topicsWithOverrides"]);
  const found = await find(admin, flags, { includePartitions: true, includeSizes: true });
  if (filter !== undefined && filter !== "topicsWithOverrides") {
    const some = found
      .map((topic) => ({ ...topic, partitions: topic.partitions.filter(FILTERS[filter]) }))
      .filter(({ partitions }) => partitions.length > 0);
    return session.show(some, partitionTable(some));
  }
  const all = await mapConcurrently(found, async (topic) => ({
    ...topic,
    configs: await overridesOf(admin, topic.name),
  }));
  const shown = all.filter(({ configs }) => !filter || Object.keys(configs).length > 0);
  const lines = shown.flatMap((topic, index) => {
    const configs = Object.entries(topic.configs).map(([name, value]) => `  ${name}=${value}`);
    const heading = `Topic ${topic.name} (id ${topic.id}): ${pluralize(topic.partitions.length, "partition")}, replication factor ${topic.replicationFactor}`;
    return [...(index > 0 ? [""] : []), heading, ...configs, ...(filter ? [] : partitionTable([topic]))];
  });
  await session.show(shown, lines);
}

function assignmentsOf({ replicaAssignment }: Flags): Api.ReplicaList[] | undefined {
  return replicaAssignment
    ?.split(",")
    .map((ids) => ({ brokerIds: ids.split(":").map((id) => parseWhole(id, "--replica-assignment")) }));
}

async function create(session: Session, flags: Flags): Promise<void> {
  const topic = required(flags, "topic", "create");
  atMostOne(flags, ["replicaAssignment", "partitions"]);
  atMostOne(flags, ["replicaAssignment", "replicationFactor"]);
  const configs = flags.config?.map((text) => pairOf(text, "--config"));
  const request = {
    topic,
    configs,
    partitionCount: flags.partitions,
    replicationFactor: flags.replicationFactor,
    assignments: assignmentsOf(flags),
  };
  try {
    const created = await (await session.admin()).createTopic(request);
    await session.show({ topic, created: true, ...created }, [`Created topic ${topic}.`]);
  } catch (error) {
    if (!(flags.ifNotExists && hasCode(error, "ALREADY_EXISTS"))) throw error;
    await session.show({ topic, created: false }, []);
  }
}

async function alter(session: Session, flags: Flags): Promise<void> {
  required(flags, "topic", "alter");
  const partitionCount = required(flags, "partitions", "alter");
  const admin = await session.admin();
  await session.changeEach(await find(admin, flags), async ({ name, partitionCounts }) => {
    // As in Kafka, the list covers the old partitions too.
    await admin.createPartitions({
      topic: name,
      partitionCount,
      assignments: assignmentsOf(flags)?.slice(partitionCounts?.total),
    });
    return `Topic ${name} now has ${partitionCount} partitions. Keys may map to other partitions than before.`;
  });
}

async function remove(session: Session, flags: Flags): Promise<void> {
  required(flags, "topic", "delete");
  const admin = await session.admin();
  await session.changeEach(await find(admin, flags), async ({ name }) => {
    await admin.deleteTopic({ topic: name });
    return `Deleted topic ${name}.`;
  });
}

async function deleteRecords(session: Session, flags: Flags): Promise<void> {
  const topic = required(flags, "topic", "deleteRecords");
  const offset = required(flags, "before", "deleteRecords");
  const admin = await session.admin();
  const partitions =
    flags.partition ??
    (await admin.describeTopic({ topic })).topic.partitions.map(({ partition }) => partition);
  const { results } = await admin.deleteRecords({
    before: partitions.map((partition) => ({ topic, partition, offset })),
  });
  const done = results.filter(({ failure }) => failure === null);
  await session.show(
    results,
    done.map((result) => `${partitionName(result)} now starts at offset ${result.startOffset}.`),
  );
  for (const { failure } of results) if (failure) reportFailure(failure.message);
}
