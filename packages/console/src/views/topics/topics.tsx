import type { VNode } from "preact";
import { DialogButton } from "../../components/dialog.tsx";
import { Checkbox, Search } from "../../components/fields.tsx";
import { PartitionHealth, TopicLink } from "../../components/labels.tsx";
import { Page, Panel } from "../../components/layout.tsx";
import { Empty, Loaded, NoMatch } from "../../components/states.tsx";
import { numberColumn, Table } from "../../components/table.tsx";
import type { Topic } from "../../generated/api.ts";
import { ONCE, useQuery } from "../../state/query.ts";
import { useParam } from "../../state/route.ts";
import { useClusterPermissions, useHasAuthorizer } from "../../state/session.ts";
import { bytes, includesText, plural } from "../../text/format.ts";
import { CreateTopic } from "./create-topic.tsx";

export function TopicsPage(): VNode {
  const [search, setSearch] = useParam("search");
  const [internal, setInternal] = useParam("internal");
  const seesSizes = useClusterPermissions()("DESCRIBE");
  const hasAuthorizer = useHasAuthorizer();
  // Names come at once, while sizes wait for every broker.
  const named = useQuery("ListTopics", { includeInternal: internal !== "" }, ONCE);
  const measured = useQuery(
    "ListTopics",
    (named.data ?? named.error) && { includeInternal: internal !== "", includeSizes: true },
  );
  const query = measured.data ? measured : { data: named.data, error: measured.error ?? named.error };
  const empty = search ? (
    <NoMatch />
  ) : (
    <Empty title="No topics yet">
      Create one to start writing records.{hasAuthorizer && " Topics that you may not describe are left out."}
    </Empty>
  );
  return (
    <Page
      title="Topics"
      actions={
        <DialogButton look="primary" dialog={<CreateTopic />}>
          Create topic
        </DialogButton>
      }
    >
      <Panel
        title={query.data ? plural(query.data.topics.length, "topic") : "Topics"}
        actions={
          <>
            <Checkbox label="Show internal" value={internal} onChange={setInternal} />
            <Search label="Search topics" value={search} onChange={setSearch} />
          </>
        }
      >
        <Loaded query={query}>
          {({ topics }) => (
            <Table<Topic>
              label="Topics"
              rows={topics.filter(({ name }) => includesText(search, name))}
              keyOf={({ name }) => name}
              empty={empty}
              columns={[
                {
                  title: "Name",
                  kind: "fill",
                  sortBy: ({ name }) => name,
                  cell: ({ name }) => <TopicLink name={name} />,
                },
                {
                  title: "Health",
                  sortBy: ({ partitionCounts: counts }) =>
                    -(counts ? counts.offline + counts.underReplicated : 0),
                  cell: ({ partitionCounts }) => <PartitionHealth counts={partitionCounts} />,
                },
                numberColumn("Partitions", (topic) => topic.partitionCounts?.total),
                numberColumn("Replicas", (topic) => topic.replicationFactor),
                numberColumn("Records", (topic) => topic.recordCount),
                seesSizes && numberColumn("Size", (topic) => topic.sizeBytes, bytes),
                topics.some(({ remoteSizeBytes }) => remoteSizeBytes !== undefined) &&
                  numberColumn("Remote size", (topic) => topic.remoteSizeBytes, bytes),
              ]}
            />
          )}
        </Loaded>
      </Panel>
    </Page>
  );
}
