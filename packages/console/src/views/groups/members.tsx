import type { VNode } from "preact";
import { Code, Name } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty } from "../../components/states.tsx";
import { nameColumn, numberColumn, Table } from "../../components/table.tsx";
import type { Group, GroupMember } from "../../generated/api.ts";

/** Such as "orders 0, 1; payments 2". */
function assignmentOf(partitions: GroupMember["partitions"]): string {
  return partitions
    .map(({ topic, partition }, index) =>
      topic === partitions[index - 1]?.topic
        ? `, ${partition}`
        : `${index > 0 ? "; " : ""}${topic} ${partition}`,
    )
    .join("");
}

/** Such as "orders, /clicks-.+/". */
function subscriptionOf({ topics, topicPattern }: GroupMember): string {
  return [...topics, ...(topicPattern === "" ? [] : [`/${topicPattern}/`])].join(", ");
}

export function Members({ group: { members, partitions, assignor, type } }: { group: Group }): VNode {
  const isConsumerGroup = type === "consumer";
  const isMoving = members.some(
    (member) => assignmentOf(member.partitions) !== assignmentOf(member.targetPartitions),
  );
  const lags = new Map<string, number>();
  for (const { memberId, lag } of partitions)
    if (lag) lags.set(memberId, (lags.get(memberId) ?? 0) + lag.records);
  return (
    <Panel
      title="Members"
      actions={
        assignor && (
          <span class="faint">
            Assigned by <Name text={assignor} />
          </span>
        )
      }
    >
      <Table<GroupMember>
        label="Members"
        rows={members}
        keyOf={({ memberId }) => memberId}
        pageSize={20}
        empty={
          <Empty title="No members">
            Start a consumer with this group id. Until then, its offsets can be reset.
          </Empty>
        }
        columns={[
          nameColumn("Client id", (member) => member.clientId),
          {
            title: "Host",
            sortBy: ({ clientHost }) => clientHost,
            cell: ({ clientHost }) => <code>{clientHost.replace(/^\//, "")}</code>,
          },
          { title: "Member", cell: ({ instanceId, memberId }) => <Code text={instanceId || memberId} /> },
          {
            title: "Partitions",
            kind: "fill",
            cell: (member) => <Name text={assignmentOf(member.partitions)} />,
          },
          isConsumerGroup &&
            isMoving &&
            nameColumn("Target", (member) => assignmentOf(member.targetPartitions)),
          isConsumerGroup && nameColumn("Subscription", subscriptionOf),
          isConsumerGroup &&
            members.some((member) => member.type !== type) &&
            nameColumn("Protocol", (member) => member.type),
          isConsumerGroup && numberColumn("Epoch", ({ epoch }) => epoch),
          numberColumn("Lag", ({ memberId }) => lags.get(memberId)),
        ]}
      />
    </Panel>
  );
}
