import type { VNode } from "preact";
import { Search } from "../../components/fields.tsx";
import { Name } from "../../components/labels.tsx";
import { Page, Panel } from "../../components/layout.tsx";
import { Empty, Loaded, NoMatch } from "../../components/states.tsx";
import { numberColumn, Table } from "../../components/table.tsx";
import type { Group } from "../../generated/api.ts";
import { ONCE, useQuery } from "../../state/query.ts";
import { href, useParam } from "../../state/route.ts";
import { duration, includesText, plural } from "../../text/format.ts";
import { GroupState } from "./group-state.tsx";

const EVERY_MS = 5000;

export const topicsOf = ({ partitions }: Group): string[] => [
  ...new Set(partitions.map(({ topic }) => topic)),
];

/** The group with only its lag in one topic, or nothing if it does not read that topic. */
function within(group: Group, topic: string): Group[] {
  const partitions = group.partitions.filter((each) => each.topic === topic);
  const lags = partitions.flatMap(({ lag }) => lag ?? []);
  const ages = lags.flatMap(({ seconds }) => seconds ?? []);
  const lag = {
    records: lags.reduce((sum, { records }) => sum + records, 0),
    seconds: ages.length > 0 ? Math.max(...ages) : undefined,
  };
  return partitions.length === 0 ? [] : [{ ...group, partitions, lag: lags.length > 0 ? lag : undefined }];
}

/** Every group, or those that read one topic. */
export function GroupList({ topic }: { topic?: string }): VNode {
  const [search, setSearch] = useParam("search");
  // Names come at once, while lag can take seconds.
  const named = useQuery("ListGroups", topic === undefined ? {} : undefined, ONCE);
  const detailed = useQuery("ListGroups", { includeDetails: true }, EVERY_MS);
  const groups = (detailed.data ?? named.data)?.groups.flatMap((group) =>
    topic === undefined ? [group] : within(group, topic),
  );
  const empty = search ? (
    <NoMatch />
  ) : (
    <Empty title={topic === undefined ? "No groups yet" : "No group reads this topic"}>
      Start a consumer with a group id, and it appears here.
    </Empty>
  );
  return (
    <Panel
      title={groups ? plural(groups.length, "group") : "Groups"}
      actions={<Search label="Search groups" value={search} onChange={setSearch} />}
    >
      <Loaded query={{ data: groups, error: detailed.error }}>
        {(rows) => (
          <Table<Group>
            label="Groups"
            rows={rows.filter(({ name }) => includesText(search, name))}
            keyOf={({ name }) => name}
            empty={empty}
            columns={[
              {
                title: "Name",
                sortBy: ({ name }) => name,
                cell: ({ name }) =>
                  name === "" ? (
                    <a href={href("unnamed-group")}>(no name)</a>
                  ) : (
                    <Name text={name} to={href("groups", name)} />
                  ),
              },
              {
                title: "State",
                sortBy: ({ state }) => state,
                cell: ({ state }) => <GroupState state={state} />,
              },
              { title: "Topics", kind: "fill", cell: (group) => <Name text={topicsOf(group).join(", ")} /> },
              numberColumn("Members", (group) => detailed.data && group.members.length),
              numberColumn("Lag", (group) => group.lag?.records),
              numberColumn("Behind by", (group) => group.lag?.seconds, duration),
              { title: "Type", sortBy: ({ type }) => type, cell: ({ type }) => type },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}

export const GroupsPage = (): VNode => (
  <Page title="Groups">
    <GroupList />
  </Page>
);
