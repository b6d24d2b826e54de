import type { VNode } from "preact";
import { call, requireAll } from "../../api/call.ts";
import { Dialog, DialogButton } from "../../components/dialog.tsx";
import { Page, Panel } from "../../components/layout.tsx";
import { Loaded } from "../../components/states.tsx";
import { useCluster, useClusterPermissions } from "../../state/session.ts";
import { plural } from "../../text/format.ts";
import { BrokerTable } from "./broker-table.tsx";
import { Moves } from "./moves.tsx";
import { PlanMoves } from "./plan-moves.tsx";

function ElectLeaders(): VNode {
  async function elect(): Promise<string> {
    const changed = requireAll(await call("ElectLeaders", {}));
    return changed === 0
      ? "Every partition has its preferred leader already."
      : `Moved the leaders of ${plural(changed, "partition")}.`;
  }
  return (
    <Dialog title="Elect preferred leaders?" verb="Elect" action={elect}>
      <p>
        Each partition is led by its first replica again, if that one is in sync. No data is copied, and
        clients follow by themselves.
      </p>
    </Dialog>
  );
}

export function BrokersPage(): VNode {
  const may = useClusterPermissions();
  const actions = may("ALTER") && (
    <>
      <DialogButton dialog={<ElectLeaders />}>Elect leaders</DialogButton>
      <DialogButton look="primary" dialog={<PlanMoves />}>
        Rebalance
      </DialogButton>
    </>
  );
  return (
    <Page title="Brokers" actions={actions}>
      <Panel title="All brokers">
        <Loaded query={useCluster()}>{(cluster) => <BrokerTable cluster={cluster} />}</Loaded>
      </Panel>
      {may("DESCRIBE") && <Moves />}
    </Page>
  );
}
