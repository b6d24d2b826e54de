import type { VNode } from "preact";
import { Code, Name } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Notice } from "../../components/states.tsx";
import { Table } from "../../components/table.tsx";
import type { Rebalance, RebalanceAwaited } from "../../generated/api.ts";
import { plural, since, UNKNOWN, visible } from "../../text/format.ts";

export function RebalanceWait({
  rebalance: { startedMs, reason, awaited },
  type,
}: {
  rebalance: Rebalance;
  type: string;
}): VNode {
  const nextStep = type === "classic" ? "more members to join" : "the members' next heartbeats";
  return (
    <Panel
      title="Rebalance"
      actions={startedMs !== undefined && <span class="faint">Began {since(startedMs)} ago</span>}
    >
      <Notice tone="warn">
        <strong>{`Waiting for ${awaited.length > 0 ? plural(awaited.length, "member") : nextStep}.`}</strong>{" "}
        {awaited.length > 0 &&
          "One that stays here is busy or has hung: restart it, or shorten its work between polls."}
        {reason && <p>Cause: {visible(reason)}</p>}
      </Notice>
      {awaited.length > 0 && (
        <Table<RebalanceAwaited>
          label="Awaited members"
          rows={awaited}
          keyOf={({ memberId }) => memberId}
          pageSize={10}
          columns={[
            { title: "Client id", cell: ({ clientId }) => <Name text={clientId} /> },
            { title: "Host", cell: ({ clientHost }) => <code>{clientHost.replace(/^\//, "")}</code> },
            {
              title: "Member",
              kind: "fill",
              cell: ({ instanceId, memberId }) => <Code text={instanceId || memberId} />,
            },
            {
              title: "Last heard",
              kind: "number",
              cell: ({ lastHeardMs }) => (lastHeardMs === undefined ? UNKNOWN : `${since(lastHeardMs)} ago`),
            },
          ]}
        />
      )}
    </Panel>
  );
}
