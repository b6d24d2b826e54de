import type { Api } from "@millrace/client";
import { mapConcurrently, type Session } from "./connect/session.ts";
import { actionOf, atMostOne, CommandError, commaSeparated, exactlyOne, required } from "./input/usage.ts";
import { type ResetFlags, resetOffsets, selectionOf, TARGETS } from "./offset-reset.ts";
import { partitionName, pluralize, table, timeText } from "./output/format.ts";
import { printNote } from "./output/terminal.ts";

type BooleanFlag =
  | "list"
  | "describe"
  | "delete"
  | "resetOffsets"
  | "deleteOffsets"
  | "allGroups"
  | "offsets"
  | "members"
  | "verbose";

interface Flags extends ResetFlags, Partial<Record<BooleanFlag, true>> {
  readonly group?: string[];
  readonly state?: string | true;
  readonly type?: string | true;
}

export async function groups(session: Session, flags: Flags): Promise<void> {
  const action = actionOf(flags, {
    list: ["state", "type"],
    describe: ["group", "allGroups", "offsets", "members", "state", "verbose"],
    delete: ["group", "allGroups"],
    resetOffsets: ["group", "allGroups", "topic", "allTopics", "execute", "dryRun", "export", ...TARGETS],
    deleteOffsets: ["group", "topic"],
  });
  if (action === "list") return list(session, flags);
  exactlyOne(flags, action === "deleteOffsets" ? ["group"] : ["group", "allGroups"]);
  const names = flags.group ?? (await (await session.admin()).listGroups()).groups.map(({ name }) => name);
  return { describe, delete: remove, resetOffsets, deleteOffsets }[action](session, names, flags);
}

async function list(session: Session, flags: Flags): Promise<void> {
  const filterOf = (flag: Flags["state"]): string[] =>
    typeof flag === "string" ? commaSeparated([flag]) : [];
  const filters = { states: filterOf(flags.state), types: filterOf(flags.type) };
  const { groups } = await (await session.admin()).listGroups(filters);
  const names = groups.map(({ name }) => name);
  const fields = (["type", "state"] as const).filter((field) => flags[field] !== undefined);
  if (fields.length === 0) return session.show(names, names);
  await session.show(
    groups.map((group) => ({
      name: group.name,
      ...Object.fromEntries(fields.map((field) => [field, group[field]])),
    })),
    table(
      ["GROUP", ...fields.map((field) => field.toUpperCase())],
      groups.map((group) => [group.name, ...fields.map((field) => group[field])]),
    ),
  );
}

function offsetTable(found: readonly Api.Group[]): string[] {
  const rows = found.flatMap(({ name, partitions, members }) =>
    partitions.map(
      ({ topic, partition, committedOffset, exactCommittedOffset, endOffset, lag, memberId }) => {
        const member = members.find((each) => each.memberId === memberId);
        const seconds = lag?.seconds === undefined ? undefined : Math.round(lag.seconds);
        return [
          name,
          topic,
          partition,
          exactCommittedOffset ?? committedOffset,
          endOffset,
          lag?.records,
          seconds,
          memberId,
          member?.clientHost,
          member?.clientId,
        ];
      },
    ),
  );
  return table(
    [
      "GROUP",
      "TOPIC",
      "PARTITION",
      "CURRENT-OFFSET",
      "LOG-END-OFFSET",
      "LAG",
      "LAG-SECONDS",
      "CONSUMER-ID",
      "HOST",
      "CLIENT-ID",
    ],
    rows,
  );
}

function memberTable(found: readonly Api.Group[], isVerbose: boolean): string[] {
  const rows = found.flatMap(({ name, members }) =>
    members.map((member) => {
      const { memberId, instanceId, clientHost, clientId, partitions } = member;
      const { type, epoch, targetPartitions, topics, topicPattern } = member;
      const more = [targetPartitions.map(partitionName).join(), type, epoch, topics.join(), topicPattern];
      const usual = [name, memberId, instanceId, clientHost, clientId, partitions.map(partitionName).join()];
      return isVerbose ? [...usual, ...more] : usual;
    }),
  );
  const more = isVerbose ? ["TARGET-PARTITIONS", "TYPE", "EPOCH", "TOPICS", "PATTERN"] : [];
  return table(["GROUP", "CONSUMER-ID", "INSTANCE-ID", "HOST", "CLIENT-ID", "PARTITIONS", ...more], rows);
}

function stateTable(found: readonly Api.Group[], isVerbose: boolean): string[] {
  const rows = found.map((group) => {
    const usual = [
      group.name,
      group.coordinatorId,
      group.assignor,
      group.state,
      group.members.length,
      group.lag?.records,
    ];
    return isVerbose ? [...usual, group.type, group.epoch, group.assignmentEpoch] : usual;
  });
  const more = isVerbose ? ["TYPE", "EPOCH", "ASSIGNMENT-EPOCH"] : [];
  return table(["GROUP", "COORDINATOR", "ASSIGNOR", "STATE", "MEMBERS", "LAG", ...more], rows);
}

function printGroupNotes({ name, members, rebalance }: Api.Group): void {
  if (members.length === 0) printNote(`Group ${name} has no active members.`);
  if (rebalance === null) return;
  const since = rebalance.startedMs === undefined ? "" : ` since ${timeText(rebalance.startedMs)}`;
  printNote(`Group ${name} has been rebalancing${since}: ${rebalance.reason}`);
  for (const { memberId, clientHost } of rebalance.awaited)
    printNote(`  It waits for ${memberId} at ${clientHost}.`);
}

function withExactOffsets(group: Api.Group): object {
  const partitions = group.partitions.map(({ exactCommittedOffset, ...at }) => ({
    ...at,
    committedOffset: exactCommittedOffset ?? at.committedOffset,
  }));
  return { ...group, partitions };
}

async function describe(session: Session, names: readonly string[], flags: Flags): Promise<void> {
  const view = atMostOne(flags, ["offsets", "members", "state"]) ?? "offsets";
  if (flags.verbose && view === "offsets")
    throw new CommandError("--verbose goes with --members or --state.");
  const admin = await session.admin();
  const found = await mapConcurrently(names, async (group) => (await admin.describeGroup({ group })).group);
  if (!session.isJson) found.forEach(printGroupNotes);
  await session.show(
    found.map(withExactOffsets),
    { offsets: offsetTable, members: memberTable, state: stateTable }[view](found, flags.verbose ?? false),
  );
}

async function remove(session: Session, names: readonly string[]): Promise<void> {
  const admin = await session.admin();
  const groups = names.map((name) => ({ name }));
  await session.changeEach(groups, async ({ name }) => {
    await admin.deleteGroup({ group: name });
    return `Deleted group ${name}.`;
  });
}

async function deleteOffsets(session: Session, names: readonly string[], flags: Flags): Promise<void> {
  const selections = required(flags, "topic", "deleteOffsets").map(selectionOf);
  const requests = names.flatMap((group) => selections.map((selection) => ({ group, ...selection })));
  const admin = await session.admin();
  for (const request of requests) await admin.deleteOffsets(request);
  const lines = requests.map(({ group, topic, partitions }) => {
    const some = partitions.length > 0 ? `${pluralize(partitions.length, "partition")} of ` : "";
    return `Deleted the offsets of group ${group} in ${some}topic ${topic}.`;
  });
  await session.show(requests, lines);
}
