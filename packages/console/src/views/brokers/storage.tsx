import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog, DialogButton } from "../../components/dialog.tsx";
import { Checkbox } from "../../components/fields.tsx";
import { Code, Name } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, Loaded, Notice } from "../../components/states.tsx";
import { numberColumn, partitionName, Table } from "../../components/table.tsx";
import type { DamagedReplica, LostRange, SetAside } from "../../generated/api.ts";
import { ONCE, SLOW_MS, useQuery } from "../../state/query.ts";
import { useClusterPermissions } from "../../state/session.ts";
import { bytes, enumLabel, plural, visible } from "../../text/format.ts";

function rangeText({ firstOffset, lastOffset }: LostRange): string {
  if (lastOffset < 0) return `${firstOffset} onwards`;
  return firstOffset === lastOffset ? `${firstOffset}` : `${firstOffset} to ${lastOffset}`;
}

function Remove({ brokerId, item }: { brokerId: number; item: SetAside }): VNode {
  async function remove(): Promise<string> {
    const { deletedBytes } = await call("DeleteSetAside", { brokerId, paths: [item.path] });
    return `Removed ${bytes(deletedBytes)}.`;
  }
  return (
    <Dialog
      title={`Remove what is set aside of ${partitionName(item)}?`}
      verb="Remove"
      isDestructive
      action={remove}
    >
      <p>
        This deletes <Code text={item.path} /> from broker {brokerId}. It may hold records that exist nowhere
        else, and it cannot be undone.
      </p>
    </Dialog>
  );
}

function Repair({ replica }: { replica: DamagedReplica }): VNode {
  const { topic, partition } = replica;
  const plan = useQuery("RepairPartition", { topic, partition }, ONCE);
  const [forceBox, setForceBox] = useState("");
  const force = forceBox !== "";
  const damaged = plan.data?.replicas.filter(({ state }) => state === "REPAIR_STATE_DAMAGED") ?? [];
  const down = plan.data?.downBrokerIds ?? [];
  async function repair(): Promise<string> {
    await call("RepairPartition", { topic, partition, execute: true, force });
    return `Repaired ${partitionName(replica)}.`;
  }
  return (
    <Dialog
      title={`Repair ${partitionName(replica)}?`}
      verb="Repair"
      isDestructive
      isBlocked={damaged.length === 0 || (down.length > 0 && !force)}
      action={repair}
    >
      <Loaded query={plan}>
        {() =>
          damaged.length === 0 ? (
            <Empty title="It needs no repair" />
          ) : (
            <>
              {damaged.map(({ brokerId, lost, setAsideBytes, unsureTransactions }) => (
                <p key={brokerId}>
                  On broker {brokerId} it loses{" "}
                  {lost.length === 0 ? "no record" : `the offsets ${lost.map(rangeText).join(", ")}`}, and
                  sets {bytes(setAsideBytes)} aside. Every other record keeps its offset.
                  {unsureTransactions.length > 0 &&
                    ` ${plural(unsureTransactions.length, "transaction")} may have lost a marker.`}
                </p>
              ))}
              {down.length > 0 && (
                <>
                  <Notice tone="warn">Broker {down.join(" and ")} is down, and may hold a sound copy.</Notice>
                  <Checkbox label="Repair it all the same" value={forceBox} onChange={setForceBox} />
                </>
              )}
            </>
          )
        }
      </Loaded>
    </Dialog>
  );
}

/** Shows nothing on a broker whose disks need no attention. */
export function Storage({ id }: { id: number }): VNode {
  const mayAlter = useClusterPermissions()("ALTER");
  const {
    damaged = [],
    setAside = [],
    staleCopies = [],
    stalledFolders = [],
  } = useQuery("DescribeStorage", { brokerIds: [id] }, SLOW_MS).data?.brokers[0] ?? {};
  return (
    <>
      {stalledFolders.map((folder) => (
        <Notice key={`stalled ${folder}`} tone="warn">
          The disk of <Code text={folder} /> does not finish writes. Its replicas return when it does.
        </Notice>
      ))}
      {staleCopies.map(({ folder, reason }) => (
        <Notice key={folder} tone="warn">
          The copy of the metadata in <Code text={folder} /> is out of date: {visible(reason)}
        </Notice>
      ))}
      {damaged.length > 0 && (
        <Panel title="Damaged replicas">
          <Table<DamagedReplica>
            label="Damaged replicas"
            rows={damaged}
            keyOf={partitionName}
            columns={[
              { title: "Partition", cell: (replica) => <Name text={partitionName(replica)} /> },
              { title: "Damage", kind: "fill", cell: ({ reason }) => visible(reason) },
              {
                title: "Remedy",
                cell: (replica) => {
                  if (!replica.needsRepair) return "Being fetched again";
                  return mayAlter ? (
                    <DialogButton dialog={<Repair replica={replica} />}>Repair</DialogButton>
                  ) : (
                    "Needs a repair"
                  );
                },
              },
            ]}
          />
        </Panel>
      )}
      {setAside.length > 0 && (
        <Panel title="Set aside">
          <Table<SetAside>
            label="Set aside"
            rows={setAside}
            keyOf={({ path }) => path}
            columns={[
              { title: "Path", kind: "fill", cell: ({ path }) => <Code text={path} /> },
              { title: "Kind", cell: ({ kind }) => enumLabel(kind, "SET_ASIDE_KIND_") },
              numberColumn("Size", (item) => item.sizeBytes, bytes),
              {
                title: "Action",
                cell: (item) =>
                  mayAlter && (
                    <DialogButton dialog={<Remove brokerId={id} item={item} />} label={`Remove ${item.path}`}>
                      Remove
                    </DialogButton>
                  ),
              },
            ]}
          />
        </Panel>
      )}
    </>
  );
}
