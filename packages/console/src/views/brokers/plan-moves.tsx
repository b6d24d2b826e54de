import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call, requireAll } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Empty, Loaded } from "../../components/states.tsx";
import { numberColumn, PARTITION_COLUMN, partitionName, Table } from "../../components/table.tsx";
import type { Move } from "../../generated/api.ts";
import { ONCE, useQuery } from "../../state/query.ts";
import { href, navigate } from "../../state/route.ts";
import { bytes, plural } from "../../text/format.ts";
import { bytesPerSecond, ThrottleField } from "./throttle.tsx";

/** Shows the plan that drains one broker or evens out all, and starts it. */
export function PlanMoves({ drained }: { drained?: number }): VNode {
  const isDrain = drained !== undefined;
  const plan = useQuery("PlanReassignment", { drainBrokerIds: isDrain ? [drained] : [] }, ONCE);
  const [speed, setSpeed] = useState("");
  const moves = plan.data?.moves ?? [];
  async function start(): Promise<string> {
    const started = requireAll(
      await call("StartReassignment", { moves, throttleBytesPerSecond: bytesPerSecond(speed) }),
    );
    navigate(href("brokers"));
    return `Moving ${plural(started, "partition")}.`;
  }
  return (
    <Dialog
      title={isDrain ? `Drain broker ${drained}` : "Rebalance the cluster"}
      verb="Start moving"
      isWide
      isBlocked={moves.length === 0}
      action={start}
    >
      <Loaded query={plan}>
        {() =>
          moves.length === 0 ? (
            <Empty title="Nothing to move">
              {isDrain
                ? "This broker holds no replica. It can be stopped."
                : "The replicas are spread evenly."}
            </Empty>
          ) : (
            <>
              <p>
                This moves {plural(moves.length, "partition")} and copies{" "}
                {bytes(moves.reduce((sum, { copyBytes }) => sum + copyBytes, 0))}. Clients keep working
                meanwhile.
              </p>
              <div class="panel">
                <Table<Move>
                  label="Plan"
                  rows={moves}
                  keyOf={partitionName}
                  pageSize={8}
                  columns={[
                    PARTITION_COLUMN,
                    { title: "From brokers", cell: ({ currentReplicas }) => currentReplicas.join(", ") },
                    { title: "To brokers", cell: ({ replicas }) => replicas.join(", ") },
                    numberColumn("To copy", (move) => move.copyBytes, bytes),
                  ]}
                />
              </div>
              <ThrottleField placeholder="Unchanged" value={speed} onChange={setSpeed} />
            </>
          )
        }
      </Loaded>
    </Dialog>
  );
}
