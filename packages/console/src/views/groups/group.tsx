import type { VNode } from "preact";
import { Chart } from "../../components/chart.tsx";
import { Configs } from "../../components/configs.tsx";
import { DialogButton } from "../../components/dialog.tsx";
import { Page, Stat, Stats } from "../../components/layout.tsx";
import { Loaded, Notice } from "../../components/states.tsx";
import type { Group } from "../../generated/api.ts";
import { useQuery } from "../../state/query.ts";
import { useSeries } from "../../state/series.ts";
import { usePermissions } from "../../state/session.ts";
import { compact, count, duration, plural } from "../../text/format.ts";
import { DeleteGroupDialog } from "./delete-group.tsx";
import { GroupState } from "./group-state.tsx";
import { Members } from "./members.tsx";
import { Offsets } from "./offsets.tsx";
import { RebalanceWait } from "./rebalance.tsx";
import { ResetOffsets } from "./reset-offsets.tsx";

function DeleteGroup({ group: { name, members } }: { group: Group }): VNode {
  return (
    <DeleteGroupDialog name={name} hasMembers={members.length > 0} list="groups">
      <p>
        Its committed offsets are forgotten. A consumer that joins later starts where its auto.offset.reset
        says.
      </p>
      {members.length > 0 && (
        <Notice tone="warn">Stop the group's {plural(members.length, "member")} first.</Notice>
      )}
    </DeleteGroupDialog>
  );
}

function Details({ group }: { group: Group }): VNode {
  const records = useSeries(group, ({ lag }) => lag?.records ?? null);
  const seconds = useSeries(group, ({ lag }) => lag?.seconds ?? null);
  return (
    <>
      <Stats>
        <Stat label="Members">{count(group.members.length)}</Stat>
        <Stat label="Partitions">{count(group.partitions.length)}</Stat>
        <Stat label="Lag">{count(group.lag?.records)}</Stat>
        <Stat label="Behind by">{duration(group.lag?.seconds)}</Stat>
        <Stat label="Type">{group.type}</Stat>
        {group.epoch !== undefined && (
          <Stat label="Epoch" tone={group.epoch !== group.assignmentEpoch && "warn"}>
            {group.epoch === group.assignmentEpoch
              ? group.epoch
              : `${group.epoch}, assigned ${group.assignmentEpoch}`}
          </Stat>
        )}
        <Stat label="Coordinator">{group.coordinatorId < 0 ? "None" : group.coordinatorId}</Stat>
      </Stats>
      {group.rebalance && <RebalanceWait rebalance={group.rebalance} type={group.type} />}
      <div class="columns">
        <Chart title="Lag in records" points={records} format={compact} />
        <Chart title="Lag in time" points={seconds} format={duration} />
      </div>
      <Members group={group} />
      <Offsets group={group} />
    </>
  );
}

export function GroupPage({ name }: { name: string }): VNode {
  const query = useQuery("DescribeGroup", { group: name });
  const may = usePermissions("groups", name);
  const group = query.data?.group;
  const actions = group && (
    <>
      {may?.("DELETE") && (
        <DialogButton look="danger" dialog={<DeleteGroup group={group} />}>
          Delete group
        </DialogButton>
      )}
      {may?.("READ") && <DialogButton dialog={<ResetOffsets group={group} />}>Reset offsets</DialogButton>}
    </>
  );
  return (
    <Page parent="Groups" title={name} status={group && <GroupState state={group.state} />} actions={actions}>
      <Loaded query={query}>{() => group && <Details group={group} />}</Loaded>
      {group && may?.("DESCRIBE_CONFIGS") && (
        <Configs resource={{ group: name }} mayAlter={may("ALTER_CONFIGS")} />
      )}
    </Page>
  );
}
