import type { VNode } from "preact";
import { call } from "../../api/call.ts";
import { Dialog, DialogButton } from "../../components/dialog.tsx";
import { Input, Select } from "../../components/fields.tsx";
import { Name } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, Loaded } from "../../components/states.tsx";
import { numberColumn, Table } from "../../components/table.tsx";
import type { Quota } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { SLOW_MS, useQuery } from "../../state/query.ts";
import { bytes, UNKNOWN } from "../../text/format.ts";

const LIMITS = [
  "producer_byte_rate",
  "consumer_byte_rate",
  "request_percentage",
  "controller_mutation_rate",
  "connection_creation_rate",
] as const;
/** Shown only when some entity has the limit. */
const RARE_COLUMNS = [
  ["Partitions", "controller_mutation_rate"],
  ["Connections", "connection_creation_rate"],
] as const;
const LIMIT_FIELD = { type: "number", min: 1, placeholder: "No limit" } as const;
const SCOPES = [
  ["user", "A user"],
  ["client", "A client id"],
  ["both", "A user's client id"],
  ["ip", "An address"],
] as const;

const limitOf = (quota: Quota | undefined, name: (typeof LIMITS)[number]): number | undefined =>
  quota?.values.find((each) => each.name === name)?.value;
const rate = (value: number | undefined): string => (value === undefined ? UNKNOWN : `${bytes(value)}/s`);
const perSecond = (value: number | undefined): string => (value === undefined ? UNKNOWN : `${value}/s`);
const entityName = (name: string | undefined): VNode =>
  name ? <Name text={name} /> : <span class="faint">{name === "" ? "Default" : UNKNOWN}</span>;

/** Such as "user alice with the default client id". */
function ownerOf({ entity }: Quota): string {
  const part = (kind: string, name: string | undefined): string[] =>
    name === undefined ? [] : [name === "" ? `the default ${kind}` : `${kind} ${name}`];
  return [
    ...part("user", entity?.user),
    ...part("client id", entity?.clientId),
    ...part("address", entity?.ip),
  ].join(" with ");
}

function SetQuota({ quota }: { quota?: Quota }): VNode {
  const text = (name: (typeof LIMITS)[number]): string => String(limitOf(quota, name) ?? "");
  const [form, bind] = useFields({
    scope: quota?.entity?.ip === undefined ? "user" : "ip",
    ip: "",
    user: "",
    clientId: "",
    producer_byte_rate: text("producer_byte_rate"),
    consumer_byte_rate: text("consumer_byte_rate"),
    request_percentage: text("request_percentage"),
    controller_mutation_rate: text("controller_mutation_rate"),
    connection_creation_rate: text("connection_creation_rate"),
  });
  const hasIp = form.scope === "ip";
  const [hasUser, hasClient] = [!hasIp && form.scope !== "client", !hasIp && form.scope !== "user"];
  const set = LIMITS.filter(
    (name) => form[name] !== "" && hasIp === (name === "connection_creation_rate"),
  ).map((name) => ({ name, value: Number(form[name]) }));
  async function save(): Promise<string> {
    const entity = quota?.entity ?? {
      user: hasUser ? form.user : undefined,
      clientId: hasClient ? form.clientId : undefined,
      ip: hasIp ? form.ip : undefined,
    };
    await call("AlterQuota", {
      entity,
      set,
      remove: LIMITS.filter((name) => form[name] === "" && text(name) !== ""),
    });
    return "Saved the quota.";
  }
  return (
    <Dialog
      title={quota ? `Edit the quota of ${ownerOf(quota)}` : "Set a quota"}
      verb="Save"
      isBlocked={set.length === 0}
      action={save}
    >
      {!quota && (
        <div class="row">
          <Select label="For" options={SCOPES} {...bind("scope")} />
          {hasUser && <Input label="User" placeholder="Default for all" {...bind("user")} />}
          {hasClient && <Input label="Client id" placeholder="Default for all" {...bind("clientId")} />}
          {hasIp && <Input label="IP address" placeholder="Default for all" {...bind("ip")} />}
        </div>
      )}
      {hasIp ? (
        <Input label="New connections/s" {...LIMIT_FIELD} {...bind("connection_creation_rate")} />
      ) : (
        <>
          <div class="row">
            <Input label="Produce, bytes/s" {...LIMIT_FIELD} {...bind("producer_byte_rate")} />
            <Input label="Consume, bytes/s" {...LIMIT_FIELD} {...bind("consumer_byte_rate")} />
            <Input
              label="Request time, %"
              {...LIMIT_FIELD}
              min={0}
              step="any"
              {...bind("request_percentage")}
            />
          </div>
          <Input
            label="Partitions created or deleted/s"
            hint="This one holds for the whole cluster."
            {...LIMIT_FIELD}
            min={0}
            step="any"
            {...bind("controller_mutation_rate")}
          />
        </>
      )}
      <p>A limit holds on each broker by itself.</p>
    </Dialog>
  );
}

function DeleteQuota({ quota }: { quota: Quota }): VNode {
  const { entity, values } = quota;
  const remove = (): Promise<string> =>
    call("AlterQuota", { entity, remove: values.map(({ name }) => name) }).then(() => "Deleted the quota.");
  return (
    <Dialog title={`Delete the quota of ${ownerOf(quota)}?`} verb="Delete" isDestructive action={remove}>
      <p>Its clients fall back to a default quota, or to no limit if there is none.</p>
    </Dialog>
  );
}

export function Quotas({ mayAlter }: { mayAlter: boolean }): VNode {
  const buttons = (quota: Quota): VNode => (
    <>
      <DialogButton look="quiet" dialog={<SetQuota quota={quota} />}>
        Edit
      </DialogButton>
      <DialogButton look="quiet danger" dialog={<DeleteQuota quota={quota} />}>
        Delete
      </DialogButton>
    </>
  );
  return (
    <Panel
      title="Quotas"
      actions={
        mayAlter && (
          <DialogButton look="primary" dialog={<SetQuota />}>
            Set quota
          </DialogButton>
        )
      }
    >
      <Loaded query={useQuery("ListQuotas", {}, SLOW_MS)}>
        {({ quotas }) => (
          <Table<Quota>
            label="Quotas"
            rows={quotas}
            keyOf={({ entity }) => JSON.stringify(entity)}
            empty={
              <Empty title="No quotas">
                Set one to keep a user or a client from taking a broker for itself.
              </Empty>
            }
            columns={[
              {
                title: "User",
                sortBy: ({ entity }) => entity?.user,
                cell: ({ entity }) => entityName(entity?.user),
              },
              {
                title: "Client id",
                kind: "fill",
                sortBy: ({ entity }) => entity?.clientId,
                cell: ({ entity }) => entityName(entity?.clientId),
              },
              quotas.some(({ entity }) => entity?.ip !== undefined) && {
                title: "Address",
                sortBy: ({ entity }) => entity?.ip,
                cell: ({ entity }) => entityName(entity?.ip),
              },
              numberColumn("Produce", (quota) => limitOf(quota, "producer_byte_rate"), rate),
              numberColumn("Consume", (quota) => limitOf(quota, "consumer_byte_rate"), rate),
              numberColumn(
                "Request time",
                (quota) => limitOf(quota, "request_percentage"),
                (value) => (value === undefined ? UNKNOWN : `${value}%`),
              ),
              ...RARE_COLUMNS.map(
                ([title, name]) =>
                  quotas.some((quota) => limitOf(quota, name) !== undefined) &&
                  numberColumn<Quota>(title, (quota) => limitOf(quota, name), perSecond),
              ),
              mayAlter && { title: "", cell: buttons },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
