import type { VNode } from "preact";
import { useContext } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog, DialogButton } from "../../components/dialog.tsx";
import { Input, Search } from "../../components/fields.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, Loaded, NoMatch, Notice } from "../../components/states.tsx";
import { nameColumn, Table } from "../../components/table.tsx";
import type { User } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { SLOW_MS, useQuery } from "../../state/query.ts";
import { useParam } from "../../state/route.ts";
import { Caller } from "../../state/session.ts";
import { includesText } from "../../text/format.ts";

function OwnAccount({ name }: { name: string }): VNode | null {
  return useContext(Caller)?.principal === `User:${name}` ? (
    <Notice tone="warn">You are signed in as this user, and will be signed out.</Notice>
  ) : null;
}

function SetPassword({ user, existing = [] }: { user?: User; existing?: readonly User[] }): VNode {
  const [{ name, password, repeated }, bind] = useFields({
    name: user?.name ?? "",
    password: "",
    repeated: "",
  });
  async function save(): Promise<string> {
    if (existing.some((each) => each.name === name))
      throw new Error(`${name} exists already. Change its password from the list.`);
    if (password !== repeated) throw new Error("The two passwords differ. Type them again.");
    await call("SetUser", {
      name,
      password,
      iterations: Math.max(0, ...(user?.credentials ?? []).map(({ iterations }) => iterations)),
    });
    return user ? `Changed the password of ${name}.` : `Created ${name}.`;
  }
  return (
    <Dialog title={user ? `Change the password of ${name}` : "Create a user"} verb="Save" action={save}>
      {!user && <Input label="Name" hint="ACLs call it User:NAME." required {...bind("name")} />}
      <Input label="Password" type="password" autocomplete="new-password" required {...bind("password")} />
      <Input
        label="Repeat the password"
        type="password"
        autocomplete="new-password"
        required
        {...bind("repeated")}
      />
      {user && <OwnAccount name={name} />}
    </Dialog>
  );
}

function DeleteUser({ name }: { name: string }): VNode {
  return (
    <Dialog
      title={`Delete ${name}?`}
      verb="Delete"
      isDestructive
      action={() => call("DeleteUser", { name }).then(() => `Deleted ${name}.`)}
    >
      <p>Its password stops working. Its ACLs and quotas stay.</p>
      <OwnAccount name={name} />
    </Dialog>
  );
}

const mechanismsOf = ({ credentials }: User): string =>
  credentials.map(({ mechanism }) => mechanism.replace("MECHANISM_", "").replaceAll("_", "-")).join(", ");

export function Users({ mayAlter }: { mayAlter: boolean }): VNode {
  const query = useQuery("ListUsers", {}, SLOW_MS);
  const [search, setSearch] = useParam("search");
  const buttons = (user: User): VNode => (
    <>
      <DialogButton
        look="quiet"
        label={`Change password of ${user.name}`}
        dialog={<SetPassword user={user} />}
      >
        Change password
      </DialogButton>
      <DialogButton
        look="quiet danger"
        label={`Delete ${user.name}`}
        dialog={<DeleteUser name={user.name} />}
      >
        Delete
      </DialogButton>
    </>
  );
  return (
    <Panel
      title="Users"
      actions={
        <>
          <Search label="Search users" value={search} onChange={setSearch} />
          {mayAlter && query.data && (
            <DialogButton look="primary" dialog={<SetPassword existing={query.data.users} />}>
              Create user
            </DialogButton>
          )}
        </>
      }
    >
      <Loaded query={query}>
        {({ users }) => (
          <Table<User>
            label="Users"
            rows={users.filter(({ name }) => includesText(search, name))}
            keyOf={({ name }) => name}
            empty={
              search ? (
                <NoMatch />
              ) : (
                <Empty title="No users yet">
                  Create one for each application or person that signs in with a password.
                </Empty>
              )
            }
            columns={[
              nameColumn("Name", (user) => user.name),
              { title: "Mechanisms", kind: "fill", cell: mechanismsOf },
              mayAlter && { title: "", cell: buttons },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
