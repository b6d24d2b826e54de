import type { VNode } from "preact";
import { Page, Panel, Stat, Stats } from "../../components/layout.tsx";
import { Loaded } from "../../components/states.tsx";
import type { DescribeClusterResponse } from "../../generated/api.ts";
import { useQuery } from "../../state/query.ts";
import { membersOf, useCluster, useClusterPermissions } from "../../state/session.ts";
import { count, duration } from "../../text/format.ts";
import { BrokerTable } from "../brokers/broker-table.tsx";
import { Features } from "./features.tsx";
import { Findings } from "./findings.tsx";
import { ClusterHealth } from "./health.tsx";
import { Services } from "./services.tsx";
import { Throughput } from "./throughput.tsx";

function BackupAge(): VNode | null {
  const { data } = useQuery("DescribeBackup", {});
  if (!data?.intervalMs) return null;
  return (
    <Stat label="Backup age" tone={data.late && "warn"}>
      {data.takenMs === undefined ? "None yet" : duration(data.ageMs / 1000)}
    </Stat>
  );
}

function Summary({ cluster, seesAll }: { cluster: DescribeClusterResponse; seesAll: boolean }): VNode {
  const { partitions, missingBrokerIds, controllerId, topicCount } = cluster;
  const live = membersOf(cluster, "ROLE_BROKER").length;
  return (
    <Stats>
      <Stat label="Brokers live" tone={missingBrokerIds.length > 0 && "warn"}>
        {live} of {live + missingBrokerIds.length}
      </Stat>
      <Stat label="Active controller" tone={controllerId < 0 && "bad"}>
        {controllerId < 0 ? "None" : controllerId}
      </Stat>
      <Stat label="Topics">{count(topicCount)}</Stat>
      <Stat label="Partitions">{count(partitions?.total)}</Stat>
      <Stat label="Under-replicated" tone={Boolean(partitions?.underReplicated) && "warn"}>
        {count(partitions?.underReplicated)}
      </Stat>
      <Stat label="Offline" tone={Boolean(partitions?.offline) && "bad"}>
        {count(partitions?.offline)}
      </Stat>
      {seesAll && <BackupAge />}
    </Stats>
  );
}

function ClusterThroughput(): VNode {
  const { data } = useQuery("ListTopics", { includeSizes: true });
  return <Throughput topics={data?.topics} />;
}

export function OverviewPage(): VNode {
  const query = useCluster();
  const seesAll = useClusterPermissions()("DESCRIBE");
  return (
    <Page
      title="Overview"
      status={<ClusterHealth />}
      actions={
        query.data && (
          <span class="faint">
            Cluster <code>{query.data.clusterId}</code>
          </span>
        )
      }
    >
      <Loaded query={query}>
        {(cluster) => (
          <>
            <Summary cluster={cluster} seesAll={seesAll} />
            <ClusterThroughput />
            {(seesAll || membersOf(cluster, "ROLE_BROKER").length === 0) && <Findings />}
            <Panel title="Brokers">
              <BrokerTable cluster={cluster} />
            </Panel>
            {seesAll && <Services cluster={cluster} />}
            {seesAll && <Features cluster={cluster} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}
