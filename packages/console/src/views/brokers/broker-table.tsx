import { formatAddress } from "@millrace/runtime/address";
import type { VNode } from "preact";
import { Badge, Code } from "../../components/labels.tsx";
import { Empty } from "../../components/states.tsx";
import { nameColumn, numberColumn, Table } from "../../components/table.tsx";
import type { ClusterMember, DescribeClusterResponse, LogDir } from "../../generated/api.ts";
import { SLOW_MS, useQuery } from "../../state/query.ts";
import { href } from "../../state/route.ts";
import { membersOf, useClusterPermissions } from "../../state/session.ts";
import { bytes } from "../../text/format.ts";
import { Disk, usedShare } from "./disk.tsx";

interface Broker {
  readonly id: number;
  /** Unset while it is down. */
  readonly member?: ClusterMember;
  readonly dirs?: readonly LogDir[];
}

export const BrokerState = ({ isLive }: { isLive: boolean }): VNode =>
  isLive ? <Badge tone="good">Live</Badge> : <Badge tone="bad">Down</Badge>;

export function BrokerTable({ cluster }: { cluster: DescribeClusterResponse }): VNode {
  const seesDisks = useClusterPermissions()("DESCRIBE");
  const { data } = useQuery("DescribeLogDirs", seesDisks ? {} : undefined, SLOW_MS);
  const dirsOf = (id: number): readonly LogDir[] | undefined =>
    data?.brokers.find(({ brokerId, failure }) => brokerId === id && !failure)?.dirs;
  const live = membersOf(cluster, "ROLE_BROKER").map((member) => ({
    id: member.id,
    member,
    dirs: dirsOf(member.id),
  }));
  const brokers = [...live, ...cluster.missingBrokerIds.map((id) => ({ id }))].sort((a, b) => a.id - b.id);
  return (
    <Table<Broker>
      label="Brokers"
      rows={brokers}
      keyOf={({ id }) => id}
      empty={<Empty title="No broker is live">Start the brokers, and check that they reach ZooKeeper.</Empty>}
      columns={[
        {
          title: "Broker",
          sortBy: ({ id }) => id,
          cell: ({ id }) => <a href={href("brokers", id)}>Broker {id}</a>,
        },
        { title: "State", cell: ({ member }) => <BrokerState isLive={member !== undefined} /> },
        {
          title: "Address",
          kind: "fill",
          cell: ({ member }) => <Code text={member?.endpoints.map(formatAddress).join(", ") ?? ""} />,
        },
        live.some(({ member }) => member.rack) && nameColumn("Rack", ({ member }) => member?.rack),
        numberColumn("Leaders", ({ member }) => member?.leaderCount),
        numberColumn("Replicas", ({ member }) => member?.replicaCount),
        seesDisks &&
          numberColumn("Data", ({ dirs }) => dirs?.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0), bytes),
        seesDisks && {
          title: "Disk",
          cell: ({ dirs }) => <Disk dir={dirs?.toSorted((a, b) => usedShare(b) - usedShare(a))[0]} />,
        },
      ]}
    />
  );
}
