import type { VNode } from "preact";
import { call, requireAll } from "../../api/call.ts";
import { Dialog, DialogButton } from "../../components/dialog.tsx";
import { Meter, Name } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, Loaded, Notice } from "../../components/states.tsx";
import { Table } from "../../components/table.tsx";
import type { Reassignment } from "../../generated/api.ts";
import { useQuery } from "../../state/query.ts";
import { href } from "../../state/route.ts";
import { useClusterPermissions } from "../../state/session.ts";
import { bytes, plural, UNKNOWN } from "../../text/format.ts";
import { RemoveThrottle, SetThrottle } from "./throttle.tsx";

function CancelMoves(): VNode {
  const cancel = async (): Promise<string> =>
    `Cancelled ${plural(requireAll(await call("CancelReassignment", {})), "move")}.`;
  return (
    <Dialog title="Stop every move?" verb="Stop the moves" isDestructive action={cancel}>
      <p>
        Partitions that are still moving keep their old replicas, and what has been copied is thrown away.
        Finished moves stay.
      </p>
    </Dialog>
  );
}

function Copied({ moves }: { moves: readonly Reassignment[] }): VNode {
  const copied = moves.reduce((sum, { copiedBytes }) => sum + copiedBytes, 0);
  const total = moves.reduce((sum, { totalBytes }) => sum + totalBytes, 0);
  return (
    <Meter label="Copied" value={copied} max={total}>
      {bytes(copied)} of {bytes(total)}
    </Meter>
  );
}

function MoveTable({ moves }: { moves: readonly Reassignment[] }): VNode {
  return (
    <Table<Reassignment>
      label="Moves"
      rows={moves}
      keyOf={({ topic, partition }) => `${topic}-${partition}`}
      pageSize={20}
      empty={
        <Empty title="No replica is moving">
          Rebalance after adding a broker. Open a broker to drain it before it is removed.
        </Empty>
      }
      columns={[
        {
          title: "Partition",
          kind: "fill",
          cell: ({ topic, partition }) => <Name text={`${topic}-${partition}`} to={href("topics", topic)} />,
        },
        { title: "Leaving", cell: ({ removingReplicas }) => removingReplicas.join(", ") || UNKNOWN },
        { title: "Joining", cell: ({ addingReplicas }) => addingReplicas.join(", ") || UNKNOWN },
        { title: "Copied", cell: (move) => <Copied moves={[move]} /> },
      ]}
    />
  );
}

export function Moves(): VNode {
  const query = useQuery("ListReassignments", {});
  const may = useClusterPermissions();
  const { reassignments: moves = [], throttleBytesPerSecond: limit = 0 } = query.data ?? {};
  const actions = moves.length > 0 && (
    <>
      {may("ALTER_CONFIGS") && (
        <DialogButton dialog={<SetThrottle current={limit} />}>Limit speed</DialogButton>
      )}
      {may("ALTER") && (
        <DialogButton look="danger" dialog={<CancelMoves />}>
          Stop moves
        </DialogButton>
      )}
    </>
  );
  return (
    <Panel title="Moves" actions={actions}>
      {moves.length > 0 && (
        <div class="progress-line">
          <strong>{plural(moves.length, "partition")} left</strong>
          <Copied moves={moves} />
          {limit > 0 && <span class="faint">at up to {bytes(limit)}/s</span>}
        </div>
      )}
      {moves.length === 0 && limit > 0 && (
        <Notice
          tone="warn"
          action={
            may("ALTER_CONFIGS") && <DialogButton dialog={<RemoveThrottle />}>Lift the limit</DialogButton>
          }
        >
          The moves are over, and replication is still limited to {bytes(limit)}/s.
        </Notice>
      )}
      <Loaded query={query}>{() => <MoveTable moves={moves} />}</Loaded>
    </Panel>
  );
}
