import type { VNode } from "preact";
import { Configs } from "../../components/configs.tsx";
import { DialogButton } from "../../components/dialog.tsx";
import { Page, Panel, Stat, Stats } from "../../components/layout.tsx";
import { Empty, Loaded } from "../../components/states.tsx";
import { Table } from "../../components/table.tsx";
import type { ClusterMember, Endpoint } from "../../generated/api.ts";
import { href } from "../../state/route.ts";
import { membersOf, useCluster, useClusterPermissions } from "../../state/session.ts";
import { count, UNKNOWN, visible } from "../../text/format.ts";
import { BrokerState } from "./broker-table.tsx";
import { Folders } from "./folders.tsx";
import { PlanMoves } from "./plan-moves.tsx";
import { Storage } from "./storage.tsx";

function Details({ member }: { member: ClusterMember }): VNode {
  const may = useClusterPermissions();
  return (
    <>
      <Stats>
        <Stat label="Leaders">{count(member.leaderCount)}</Stat>
        <Stat label="Replicas">{count(member.replicaCount)}</Stat>
        <Stat label="Rack">{visible(member.rack) || UNKNOWN}</Stat>
      </Stats>
      <Panel title="Listeners">
        <Table<Endpoint>
          label="Listeners"
          rows={member.endpoints}
          keyOf={({ listener }) => listener}
          columns={[
            { title: "Name", cell: ({ listener }) => listener },
            { title: "Security", cell: ({ securityProtocol }) => securityProtocol },
            {
              title: "Advertised address",
              kind: "fill",
              cell: ({ host, port }) => (
                <code>
                  {host}:{port}
                </code>
              ),
            },
          ]}
        />
      </Panel>
      {may("DESCRIBE") && <Folders id={member.id} />}
      {may("DESCRIBE") && <Storage id={member.id} />}
      {may("DESCRIBE_CONFIGS") && (
        <Configs resource={{ brokerId: member.id }} mayAlter={may("ALTER_CONFIGS")} />
      )}
    </>
  );
}

export function BrokerPage({ id }: { id: number }): VNode {
  const query = useCluster();
  const may = useClusterPermissions();
  const member = membersOf(query.data, "ROLE_BROKER").find((each) => each.id === id);
  const isKnown = member !== undefined || query.data?.missingBrokerIds.includes(id);
  const absent = isKnown ? (
    <Empty title="This broker is down">
      Start it again. If it is gone for good, drain it, so that other brokers take its replicas.
    </Empty>
  ) : (
    <Empty title="There is no such broker">
      Choose one from the <a href={href("brokers")}>list</a>.
    </Empty>
  );
  return (
    <Page
      parent="Brokers"
      title={Number.isInteger(id) ? `Broker ${id}` : "Not found"}
      status={isKnown && <BrokerState isLive={member !== undefined} />}
      actions={
        isKnown && may("ALTER") && <DialogButton dialog={<PlanMoves drained={id} />}>Drain</DialogButton>
      }
    >
      <Loaded query={query}>
        {() => (member ? <Details member={member} /> : <div class="panel">{absent}</div>)}
      </Loaded>
    </Page>
  );
}
