import type { Api } from "@millrace/client";
import { mapConcurrently, type Session } from "./connect/session.ts";
import { actionOf, atMostOne, commaSeparated, exactlyOne, required } from "./input/usage.ts";
import { type ResetFlags, resetOffsets, selectionOf, TARGETS } from "./offset-reset.ts";
import { partitionName, pluralize, table, timeText } from "./output/format.ts";
import { printNote } from "./output/terminal.ts";

type BooleanFlag =
  "list" | "describe" | "delete" | "resetOffsets" | "deleteOffsets" | "allGroups" | "offsets" | "members";

interface Flags extends ResetFlags, Partial<Record<BooleanFlag, true>> {
  readonly group?: string[];
  readonly state?: string | true;
}

export async function groups(session: Session, flags: Flags): Promise<void> {
  const action = actionOf(flags, {
    list: ["state"],
    describe: ["group", "allGroups", "offsets", "members", "state"],
    delete: ["group", "allGroups"],
    resetOffsets: ["group", "allGroups", "topic", "allTopics", "execute", "dryRun", "export", ...TARGETS],
    deleteOffsets: ["group", "topic"],
  });
  if (action === "list") return list(session, flags);
  exactlyOne(flags, action === "deleteOffsets" ? ["group"] : ["group", "allGroups"]);
  const names = flags.group ?? (await (await session.admin()).listGroups()).groups.map(({ name }) => name);
  return { describe, delete: remove, resetOffsets, deleteOffsets }[action](session, names, flags);
}

async function list(session: Session, { state }: Flags): Promise<void> {
  const states = typeof state === "string" ? commaSeparated([state]) : [];
  const { groups } = await (await session.admin()).listGroups({ states });
  const names = groups.map(({ name }) => name);
  if (state === undefined) return session.show(names, names);
  await session.show(
    groups.map(({ name, state }) => ({ name, state })),
    table(
      ["GROUP", "STATE"],
      groups.map(({ name, state }) => [name, state]),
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

function memberTable(found: readonly Api.Group[]): string[] {
  const rows = found.flatMap(({ name, members }) =>
    members.map(({ memberId, instanceId, clientHost, clientId, partitions }) => [
      name,
      memberId,
      instanceId,
      clientHost,
      clientId,
      partitions.map(partitionName).join(),
    ]),
  );
  return table(["GROUP", "CONSUMER-ID", "INSTANCE-ID", "HOST", "CLIENT-ID", "PARTITIONS"], rows);
}

function stateTable(found: readonly Api.Group[]): string[] {
  const rows = found.map(({ name, coordinatorId, assignor, state, members, lag }) => [
    name,
    coordinatorId,
    assignor,
    state,
    members.length,
    lag?.records,
  ]);
  return table(["GROUP", "COORDINATOR", "ASSIGNOR", "STATE", "MEMBERS", "LAG"], rows);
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
  const admin = await session.admin();
  const found = await mapConcurrently(names, async (group) => (await admin.describeGroup({ group })).group);
  if (!session.isJson) found.forEach(printGroupNotes);
  await session.show(
    found.map(withExactOffsets),
    { offsets: offsetTable, members: memberTable, state: stateTable }[view](found),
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
