import type { VNode } from "preact";
import { Search } from "../../components/fields.tsx";
import { Name } from "../../components/labels.tsx";
import { Page, Panel } from "../../components/layout.tsx";
import { Empty, Loaded, NoMatch } from "../../components/states.tsx";
import { type Column, numberColumn, Table } from "../../components/table.tsx";
import type { JobCounts, Queue } from "../../generated/api.ts";
import { useQuery } from "../../state/query.ts";
import { href, useParam } from "../../state/route.ts";
import { duration, includesText, plural } from "../../text/format.ts";

const EVERY_MS = 5000;

export const topicsOf = ({ partitions }: Queue): string[] => [
  ...new Set(partitions.map(({ topic }) => topic)),
];

export function countColumns<Row extends { readonly counts?: JobCounts }>(): Column<Row>[] {
  return [
    numberColumn<Row>("Waiting", ({ counts }) => counts?.waiting),
    numberColumn<Row>("In flight", ({ counts }) => counts?.inFlight),
    numberColumn<Row>("Delayed", ({ counts }) => counts?.delayed),
    numberColumn<Row>("Oldest", ({ counts }) => counts?.oldestSeconds, duration),
  ];
}

export function QueuesPage(): VNode {
  const [search, setSearch] = useParam("search");
  const query = useQuery("ListQueues", { includeDetails: true }, EVERY_MS);
  const empty = search ? (
    <NoMatch />
  ) : (
    <Empty title="No queues yet">Start a worker or a share consumer, and its queue appears here.</Empty>
  );
  return (
    <Page title="Queues">
      <Panel
        title={query.data ? plural(query.data.queues.length, "queue") : "Queues"}
        actions={<Search label="Search queues" value={search} onChange={setSearch} />}
      >
        <Loaded query={query}>
          {({ queues }) => (
            <Table<Queue>
              label="Queues"
              rows={queues.filter(({ name }) => includesText(search, name))}
              keyOf={({ name }) => name}
              empty={empty}
              columns={[
                {
                  title: "Name",
                  sortBy: ({ name }) => name,
                  cell: ({ name }) => <Name text={name} to={href("queues", name)} />,
                },
                {
                  title: "Topics",
                  kind: "fill",
                  cell: (queue) => <Name text={topicsOf(queue).join(", ")} />,
                },
                ...countColumns<Queue>(),
                numberColumn("Dead", (queue) => queue.dead),
              ]}
            />
          )}
        </Loaded>
      </Panel>
    </Page>
  );
}
