import type { VNode } from "preact";
import { exactOf } from "../../api/exact-numbers.ts";
import { Search } from "../../components/fields.tsx";
import { Name, TopicLink } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, NoMatch } from "../../components/states.tsx";
import { numberColumn, Table } from "../../components/table.tsx";
import type { Group, GroupPartition } from "../../generated/api.ts";
import { useParam } from "../../state/route.ts";
import { count, duration, includesText } from "../../text/format.ts";

export function Offsets({ group: { members, partitions } }: { group: Group }): VNode {
  const [search, setSearch] = useParam("search");
  const clients = new Map(members.map(({ memberId, clientId }) => [memberId, clientId || memberId]));
  const readerOf = ({ memberId }: GroupPartition): string => clients.get(memberId) ?? "";
  return (
    <Panel
      title="Offsets"
      actions={<Search label="Search topics and clients" value={search} onChange={setSearch} />}
    >
      <Table<GroupPartition>
        label="Offsets"
        rows={partitions.filter((each) => includesText(search, each.topic, readerOf(each)))}
        keyOf={({ topic, partition }) => `${topic}-${partition}`}
        empty={
          search ? (
            <NoMatch />
          ) : (
            <Empty title="No offsets">They appear once a member is given partitions or commits.</Empty>
          )
        }
        columns={[
          { title: "Topic", sortBy: ({ topic }) => topic, cell: ({ topic }) => <TopicLink name={topic} /> },
          numberColumn("Partition", (each) => each.partition, String),
          {
            title: "Read by",
            kind: "fill",
            sortBy: readerOf,
            cell: (each) =>
              readerOf(each) ? <Name text={readerOf(each)} /> : <span class="faint">nobody</span>,
          },
          {
            ...numberColumn("Committed", (each) => each.committedOffset),
            cell: (each) => count(exactOf(each, "committedOffset")),
          },
          numberColumn("End offset", (each) => each.endOffset),
          numberColumn("Lag", (each) => each.lag?.records),
          numberColumn("Behind by", (each) => each.lag?.seconds, duration),
        ]}
      />
    </Panel>
  );
}
