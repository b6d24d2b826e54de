import { formatAddress } from "@millrace/runtime/address";
import type { VNode } from "preact";
import { Badge } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Table } from "../../components/table.tsx";
import type { ClusterMember, DescribeClusterResponse } from "../../generated/api.ts";
import { enumLabel, plural } from "../../text/format.ts";

function jobOf({ role, id, leaderCount }: ClusterMember, cluster: DescribeClusterResponse): string {
  if (role === "ROLE_COORDINATOR") return `Owns ${plural(leaderCount, "internal partition")}`;
  if (role === "ROLE_GATEWAY") return id === cluster.gatewayId ? "Serves this page" : "";
  return id === cluster.controllerId ? "Elects leaders and keeps the metadata" : "";
}

function stateOf({ role, id }: ClusterMember, { controllerId }: DescribeClusterResponse): VNode {
  if (role !== "ROLE_CONTROLLER") return <Badge tone="good">Live</Badge>;
  return id === controllerId ? <Badge tone="good">Active</Badge> : <Badge>Standby</Badge>;
}

export function Services({ cluster }: { cluster: DescribeClusterResponse }): VNode {
  return (
    <Panel title="Other services">
      <Table
        label="Other services"
        rows={cluster.members.filter(({ role }) => role !== "ROLE_BROKER")}
        keyOf={({ role, id }) => role + id}
        columns={[
          { title: "Service", cell: ({ role, id }) => `${enumLabel(role, "ROLE")} ${id}` },
          { title: "State", cell: (member) => stateOf(member, cluster) },
          {
            title: "Address",
            cell: ({ endpoints, rpcAddress }) => (
              <code>
                {endpoints.map((each) => `${each.listener} ${formatAddress(each)}`).join(", ") || rpcAddress}
              </code>
            ),
          },
          { title: "Duty", kind: "fill", cell: (member) => jobOf(member, cluster) },
        ]}
      />
    </Panel>
  );
}
