import type { VNode } from "preact";
import { call } from "../../api/call.ts";
import { Dialog, DialogButton } from "../../components/dialog.tsx";
import { Search } from "../../components/fields.tsx";
import { Badge, Code, Name } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, Loaded, NoMatch } from "../../components/states.tsx";
import { nameColumn, Table } from "../../components/table.tsx";
import type { Acl } from "../../generated/api.ts";
import { SLOW_MS, useQuery } from "../../state/query.ts";
import { useParam } from "../../state/route.ts";
import { useHasAuthorizer } from "../../state/session.ts";
import { enumLabel, includesText, visible } from "../../text/format.ts";
import { CreateAcl } from "./create-acl.tsx";

const operationOf = (acl: Acl): string => enumLabel(acl.operation, "OPERATION");
const typeOf = (acl: Acl): string => enumLabel(acl.resourceType, "RESOURCE_TYPE");
const isAllowed = (acl: Acl): boolean => acl.permission === "PERMISSION_ALLOW";
const isPrefix = (acl: Acl): boolean => acl.patternType === "PATTERN_TYPE_PREFIXED";

function DeleteAcl({ acl }: { acl: Acl }): VNode {
  const subject = `${typeOf(acl).toLowerCase()} ${acl.resourceName}${isPrefix(acl) ? " (a prefix)" : ""}`;
  return (
    <Dialog
      title="Delete this ACL?"
      verb="Delete"
      isDestructive
      action={() => call("DeleteAcls", { filters: [acl] }).then(() => "Deleted the ACL.")}
    >
      <p>
        {visible(
          `It ${isAllowed(acl) ? "allows" : "denies"} ${acl.principal} the operation ${operationOf(acl)} on the ${subject}.`,
        )}{" "}
        The change applies at once.
      </p>
    </Dialog>
  );
}

export function Acls({ mayAlter }: { mayAlter: boolean }): VNode {
  const hasAuthorizer = useHasAuthorizer();
  const query = useQuery("ListAcls", hasAuthorizer ? {} : undefined, SLOW_MS);
  const [search, setSearch] = useParam("search");
  if (!hasAuthorizer)
    return (
      <Panel title="ACLs">
        <Empty title="Everybody may do everything">
          To use ACLs, start every service with <code>authorizer.class.name=acl</code> and{" "}
          <code>super.users</code>.
        </Empty>
      </Panel>
    );
  return (
    <Panel
      title="ACLs"
      actions={
        <>
          <Search label="Search ACLs" value={search} onChange={setSearch} />
          {mayAlter && (
            <DialogButton look="primary" dialog={<CreateAcl />}>
              Add ACL
            </DialogButton>
          )}
        </>
      }
    >
      <Loaded query={query}>
        {({ acls }) => (
          <Table<Acl>
            label="ACLs"
            rows={acls.filter((acl) => includesText(search, acl.principal, acl.resourceName))}
            keyOf={(acl) => JSON.stringify(acl)}
            empty={
              search ? (
                <NoMatch />
              ) : (
                <Empty title="No ACLs yet">Add one to let a user read or write a topic.</Empty>
              )
            }
            columns={[
              nameColumn("Principal", (acl) => acl.principal),
              {
                title: "Permission",
                sortBy: ({ permission }) => permission,
                cell: (acl) =>
                  isAllowed(acl) ? <Badge tone="good">Allow</Badge> : <Badge tone="bad">Deny</Badge>,
              },
              { title: "Operation", sortBy: operationOf, cell: operationOf },
              { title: "Type", sortBy: typeOf, cell: typeOf },
              {
                title: "Resource",
                kind: "fill",
                sortBy: ({ resourceName }) => resourceName,
                cell: (acl) => (
                  <>
                    <Code text={acl.resourceName} />{" "}
                    {isPrefix(acl) && <span class="faint aside">prefix</span>}
                  </>
                ),
              },
              { title: "Host", cell: ({ host }) => <Name text={host === "*" ? "Any" : host} /> },
              mayAlter && {
                title: "",
                cell: (acl) => (
                  <DialogButton look="quiet danger" dialog={<DeleteAcl acl={acl} />}>
                    Delete
                  </DialogButton>
                ),
              },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
