import type { VNode } from "preact";
import { Badge } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import type { Partition, Topic } from "../../generated/api.ts";
import { href } from "../../state/route.ts";
import { membersOf, useCluster } from "../../state/session.ts";
import { count } from "../../text/format.ts";
import { REPLICA_LABELS, REPLICA_STATES, type ReplicaState, replicaState } from "./replicas.ts";

const MAX_CELLS = 64;
const MAX_LABELS = 16;
const LEGEND = ["leader", "follower", "behind", "offline"] as const;

function BrokerRow({
  id,
  isDown,
  partitions,
  perCell,
}: {
  id: number;
  isDown: boolean;
  partitions: readonly Partition[];
  perCell: number;
}): VNode {
  const states = partitions.map((partition) => replicaState(partition, id));
  const countOf = (state: ReplicaState): number => states.filter((each) => each === state).length;
  const cells: VNode[] = [];
  for (let first = 0; first < states.length; first += perCell) {
    const covered = states.slice(first, first + perCell);
    const state = REPLICA_STATES.findLast((each) => covered.includes(each)) ?? "none";
    const subject =
      covered.length === 1 ? `Partition ${first}` : `Partitions ${first} to ${first + covered.length - 1}`;
    cells.push(<i key={first} class={`replica ${state}`} title={`${subject}: ${REPLICA_LABELS[state]}`} />);
  }
  const summary = LEGEND.map((state) => `${countOf(state)} ${REPLICA_LABELS[state].toLowerCase()}`).join(
    ", ",
  );
  return (
    <>
      <a href={href("brokers", id)}>Broker {id}</a>
      <div class="cells" role="img" aria-label={`Broker ${id}: ${summary}`}>
        {cells}
      </div>
      {isDown ? (
        <Badge tone="bad">Down</Badge>
      ) : (
        <span class="faint">
          leads {count(countOf("leader"))} of {count(states.length - countOf("none"))}
        </span>
      )}
    </>
  );
}

/** Brokers down, partitions across. In a large topic a cell stands for a run of partitions. */
export function ReplicaMap({ topic: { partitions } }: { topic: Topic }): VNode {
  const { data } = useCluster();
  const live = membersOf(data, "ROLE_BROKER").map(({ id }) => id);
  const brokers = [...new Set([...live, ...partitions.flatMap(({ replicas }) => replicas)])].sort(
    (a, b) => a - b,
  );
  const perCell = Math.ceil(partitions.length / MAX_CELLS);
  const cellCount = Math.ceil(partitions.length / perCell);
  const labelEvery = Math.ceil(cellCount / MAX_LABELS);
  const firsts = Array.from({ length: cellCount }, (_, cell) => cell * perCell);
  const legend = LEGEND.map((state) => (
    <span key={state} class="legend">
      <i class={`replica ${state}`} />
      {REPLICA_LABELS[state]}
    </span>
  ));
  return (
    <Panel title="Replica map" actions={legend}>
      <div class="scroller">
        <div class="replica-map">
          <span class="faint">Partition</span>
          <div class="cells faint" aria-hidden="true">
            {firsts.map((first, cell) => (
              <span key={first}>{cell % labelEvery === 0 && first}</span>
            ))}
          </div>
          <span class="faint">{perCell > 1 && `${perCell} in a cell`}</span>
          {brokers.map((id) => (
            <BrokerRow
              key={id}
              id={id}
              isDown={data !== undefined && !live.includes(id)}
              partitions={partitions}
              perCell={perCell}
            />
          ))}
        </div>
      </div>
    </Panel>
  );
}
