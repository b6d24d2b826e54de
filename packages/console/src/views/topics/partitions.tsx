import type { VNode } from "preact";
import { Checkbox, Search } from "../../components/fields.tsx";
import { Badge } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, NoMatch } from "../../components/states.tsx";
import { numberColumn, Table } from "../../components/table.tsx";
import type { Partition, Topic } from "../../generated/api.ts";
import { href, useParam } from "../../state/route.ts";
import { useClusterPermissions } from "../../state/session.ts";
import { bytes } from "../../text/format.ts";
import { REPLICA_LABELS, replicaState } from "./replicas.ts";

const isUnhealthy = ({ leader, isr, replicas }: Partition): boolean =>
  leader < 0 || isr.length < replicas.length;

function Replicas({ partition }: { partition: Partition }): VNode {
  return (
    <span class="replicas">
      {partition.replicas.map((id) => {
        const state = replicaState(partition, id);
        return (
          <span key={id} class={`replica ${state}`} title={`Broker ${id}: ${REPLICA_LABELS[state]}`}>
            {id}
          </span>
        );
      })}
    </span>
  );
}

function InSync({ partition }: { partition: Partition }): VNode {
  const { isr, minIsr } = partition;
  const ids = isr.toSorted((a, b) => a - b).join(", ") || "None";
  return isUnhealthy(partition) ? (
    <Badge tone={isr.length < minIsr ? "bad" : "warn"}>{ids}</Badge>
  ) : (
    <span>{ids}</span>
  );
}

export function Partitions({ topic, mayRead }: { topic: Topic; mayRead: boolean }): VNode {
  const [search, setSearch] = useParam("search");
  const [onlyUnhealthy, setOnlyUnhealthy] = useParam("unwell");
  const seesSizes = useClusterPermissions()("DESCRIBE");
  const rows = topic.partitions.filter(
    (each) => String(each.partition).startsWith(search.trim()) && (!onlyUnhealthy || isUnhealthy(each)),
  );
  return (
    <Panel
      title="Partitions"
      actions={
        <>
          <Checkbox label="Only with problems" value={onlyUnhealthy} onChange={setOnlyUnhealthy} />
          <Search label="Find a partition" value={search} onChange={setSearch} />
        </>
      }
    >
      <Table<Partition>
        label="Partitions"
        rows={rows}
        keyOf={({ partition }) => partition}
        empty={
          search ? (
            <NoMatch />
          ) : (
            <Empty title="No problems">Every partition has a leader, and every replica is in sync.</Empty>
          )
        }
        columns={[
          {
            title: "Partition",
            sortBy: ({ partition }) => partition,
            cell: ({ partition }) =>
              mayRead ? (
                <a
                  href={`${href("topics", topic.name, "records")}?partition=${partition}`}
                  title="Browse its records"
                >
                  {partition}
                </a>
              ) : (
                partition
              ),
          },
          {
            title: "Leader",
            sortBy: ({ leader }) => leader,
            cell: ({ leader }) => (leader < 0 ? <Badge tone="bad">None</Badge> : `Broker ${leader}`),
          },
          { title: "Replicas", cell: (partition) => <Replicas partition={partition} /> },
          {
            title: "In sync",
            kind: "fill",
            sortBy: ({ isr }) => isr.length,
            cell: (partition) => <InSync partition={partition} />,
          },
          numberColumn("Start offset", (partition) => partition.startOffset),
          numberColumn("End offset", (partition) => partition.endOffset),
          seesSizes && numberColumn("Size", (partition) => partition.sizeBytes, bytes),
          topic.partitions.some(({ remoteSizeBytes }) => remoteSizeBytes !== undefined) &&
            numberColumn("Remote size", (partition) => partition.remoteSizeBytes, bytes),
        ]}
      />
    </Panel>
  );
}
