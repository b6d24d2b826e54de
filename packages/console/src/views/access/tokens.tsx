import type { VNode } from "preact";
import { useContext, useState } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog, DialogButton } from "../../components/dialog.tsx";
import { Input } from "../../components/fields.tsx";
import { Badge, Code } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, Loaded, Notice } from "../../components/states.tsx";
import { nameColumn, Table } from "../../components/table.tsx";
import type { CreateTokenResponse, Token } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { SLOW_MS, useQuery } from "../../state/query.ts";
import { Caller } from "../../state/session.ts";
import { localTime } from "../../text/format.ts";

const HOUR_MS = 3_600_000;

function CreateToken({ onCreated }: { onCreated(created: CreateTokenResponse): void }): VNode {
  const [{ owner, renewer, hours }, bind] = useFields({ owner: "", renewer: "", hours: "" });
  async function create(): Promise<string> {
    const renewers = renewer === "" ? [] : [renewer];
    onCreated(
      await call("CreateToken", { owner, renewers, maxLifetimeMs: Math.ceil(Number(hours) * HOUR_MS) }),
    );
    return "Created the token.";
  }
  return (
    <Dialog title="Create a token" verb="Create" action={create}>
      <Input
        label="Owner"
        placeholder="You"
        hint="Such as User:alice. Its holder acts as this user."
        {...bind("owner")}
      />
      <Input label="Renewer" placeholder="Nobody else" {...bind("renewer")} />
      <Input
        label="Lifetime, hours"
        type="number"
        min={1}
        placeholder="The longest allowed"
        {...bind("hours")}
      />
    </Dialog>
  );
}

function RenewToken({ token: { id, maxExpiresAtMs } }: { token: Token }): VNode {
  const renew = async (): Promise<string> =>
    `The token now expires at ${localTime((await call("RenewToken", { id })).expiresAtMs)}.`;
  return (
    <Dialog title={`Renew ${id}?`} verb="Renew" action={renew}>
      <p>It can be renewed until {localTime(maxExpiresAtMs)}.</p>
    </Dialog>
  );
}

function ExpireToken({ id }: { id: string }): VNode {
  const expire = (): Promise<string> => call("ExpireToken", { id }).then(() => "Removed the token.");
  return (
    <Dialog title={`Remove ${id}?`} verb="Remove" isDestructive action={expire}>
      <p>Nobody can log in with it any more. Open connections last until they must log in again.</p>
    </Dialog>
  );
}

export function Tokens(): VNode {
  const query = useQuery("ListTokens", {}, SLOW_MS);
  const principal = useContext(Caller)?.principal ?? "";
  const [created, setCreated] = useState<CreateTokenResponse | undefined>(undefined);
  const buttons = (token: Token): VNode | null =>
    [token.owner, ...token.renewers].includes(principal) ? (
      <>
        <DialogButton look="quiet" label={`Renew ${token.id}`} dialog={<RenewToken token={token} />}>
          Renew
        </DialogButton>
        <DialogButton look="quiet danger" label={`Remove ${token.id}`} dialog={<ExpireToken id={token.id} />}>
          Remove
        </DialogButton>
      </>
    ) : null;
  return (
    <Panel
      title="Delegation tokens"
      actions={
        query.data && (
          <DialogButton look="primary" dialog={<CreateToken onCreated={setCreated} />}>
            Create token
          </DialogButton>
        )
      }
    >
      {created && (
        <Notice tone="warn">
          Copy the password now, as the console does not show it again:{" "}
          <Code text={`username="${created.token?.id}" password="${created.password}" tokenauth="true"`} />
        </Notice>
      )}
      <Loaded query={query}>
        {({ tokens }) => (
          <Table<Token>
            label="Delegation tokens"
            rows={tokens}
            keyOf={({ id }) => id}
            empty={
              <Empty title="No tokens">Create one to let a job log in as you, without your password.</Empty>
            }
            columns={[
              nameColumn("Id", ({ id }) => id),
              nameColumn("Owner", ({ owner }) => owner),
              nameColumn("Renewers", ({ renewers }) => renewers.join(", ")),
              {
                title: "Expires",
                kind: "fill",
                sortBy: ({ expiresAtMs }) => expiresAtMs,
                cell: ({ expiresAtMs }) =>
                  expiresAtMs < Date.now() ? <Badge tone="warn">Expired</Badge> : localTime(expiresAtMs),
              },
              { title: "", cell: buttons },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
