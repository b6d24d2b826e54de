import type { VNode } from "preact";
import { DialogButton } from "../../components/dialog.tsx";
import { Search } from "../../components/fields.tsx";
import { Name } from "../../components/labels.tsx";
import { Page, Panel } from "../../components/layout.tsx";
import { Empty, Loaded, NoMatch } from "../../components/states.tsx";
import { numberColumn, Table } from "../../components/table.tsx";
import type { Subject } from "../../generated/api.ts";
import { SLOW_MS, useQuery } from "../../state/query.ts";
import { href, useParam } from "../../state/route.ts";
import { useClusterPermissions } from "../../state/session.ts";
import { includesText, plural } from "../../text/format.ts";
import { ChangeCompatibility } from "./change-subject.tsx";
import { RegisterSchema } from "./register.tsx";
import { levelLabel, typeLabel } from "./words.ts";

export function SubjectsPage(): VNode {
  const [search, setSearch] = useParam("search");
  const query = useQuery("ListSubjects", {}, SLOW_MS);
  const mayConfigure = useClusterPermissions()("ALTER_CONFIGS");
  const config = useQuery("DescribeSchemaConfig", mayConfigure ? {} : undefined, SLOW_MS).data?.config;
  const empty = search ? (
    <NoMatch />
  ) : (
    <Empty title="No schemas yet">
      Register one, or give a producer this gateway's address as its schema.registry.url.
    </Empty>
  );
  const actions = (
    <>
      {config && (
        <DialogButton dialog={<ChangeCompatibility subject="" config={config} />}>
          Default compatibility
        </DialogButton>
      )}
      <DialogButton look="primary" dialog={<RegisterSchema />}>
        Register a schema
      </DialogButton>
    </>
  );
  return (
    <Page title="Schemas" actions={actions}>
      <Panel
        title={query.data ? plural(query.data.subjects.length, "subject") : "Subjects"}
        actions={<Search label="Search subjects" value={search} onChange={setSearch} />}
      >
        <Loaded query={query}>
          {({ subjects }) => (
            <Table<Subject>
              label="Subjects"
              rows={subjects.filter(({ name }) => includesText(search, name))}
              keyOf={({ name }) => name}
              empty={empty}
              columns={[
                {
                  title: "Name",
                  kind: "fill",
                  sortBy: ({ name }) => name,
                  cell: ({ name }) => <Name text={name} to={href("schemas", name)} />,
                },
                { title: "Format", sortBy: ({ type }) => type, cell: ({ type }) => typeLabel(type) },
                { title: "Compatibility", cell: (each) => levelLabel(each.config?.compatibility ?? "") },
                numberColumn("Versions", (each) => each.versionCount),
                numberColumn("Latest id", (each) => each.latestId, String),
              ]}
            />
          )}
        </Loaded>
      </Panel>
    </Page>
  );
}
