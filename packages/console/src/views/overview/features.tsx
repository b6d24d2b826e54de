import type { VNode } from "preact";
import { Badge } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Table } from "../../components/table.tsx";
import type { DescribeClusterResponse } from "../../generated/api.ts";

export function Features({ cluster }: { cluster: DescribeClusterResponse }): VNode {
  const awaited = cluster.upgradeWaitingFor.join(", ");
  const whyOff = awaited ? `Waits for the upgrade of ${awaited}` : "Off, to keep the way back to Kafka";
  return (
    <Panel title="Features">
      <Table
        label="Features"
        rows={cluster.features}
        keyOf={({ name }) => name}
        columns={[
          { title: "Feature", cell: ({ name }) => <code>{name}</code> },
          { title: "Level", cell: ({ level, supportedLevel }) => `${level} of ${supportedLevel}` },
          {
            title: "State",
            kind: "fill",
            cell: ({ level, supportedLevel }) =>
              level >= supportedLevel ? <Badge tone="good">On</Badge> : whyOff,
          },
        ]}
      />
    </Panel>
  );
}
