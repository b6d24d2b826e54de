import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog, DialogButton } from "../../components/dialog.tsx";
import { Select } from "../../components/fields.tsx";
import { Code, Meter } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, Loaded } from "../../components/states.tsx";
import { numberColumn, PARTITION_COLUMN, partitionName, Table } from "../../components/table.tsx";
import type { LogDir, ReplicaSize } from "../../generated/api.ts";
import { SLOW_MS, useQuery } from "../../state/query.ts";
import { useClusterPermissions } from "../../state/session.ts";
import { bytes, visible } from "../../text/format.ts";
import { Disk } from "./disk.tsx";

interface PlacedReplica extends ReplicaSize {
  readonly path: string;
  /** Set while it is being moved. */
  readonly future: { readonly path: string; readonly sizeBytes: number } | undefined;
}

interface MoveProps {
  brokerId: number;
  replica: PlacedReplica;
  dirs: readonly LogDir[];
}

/** Those that are moving come first, and then the largest. */
function placedReplicas(dirs: readonly LogDir[]): PlacedReplica[] {
  const futures = new Map(
    dirs.flatMap(({ path, incoming }) =>
      incoming.map((each) => [partitionName(each), { path, sizeBytes: each.sizeBytes }] as const),
    ),
  );
  return dirs
    .flatMap(({ path, replicas }) =>
      replicas.map((each) => ({ ...each, path, future: futures.get(partitionName(each)) })),
    )
    .sort(
      (a, b) => Number(b.future !== undefined) - Number(a.future !== undefined) || b.sizeBytes - a.sizeBytes,
    );
}

function MoveReplica({ brokerId, replica, dirs }: MoveProps): VNode {
  const { topic, partition } = replica;
  const others = dirs.filter(({ path, failure }) => path !== replica.path && !failure);
  const [path, setPath] = useState(others[0]?.path ?? "");
  async function move(): Promise<string> {
    await call("MoveReplica", { brokerId, topic, partition, path });
    return `Moving ${partitionName(replica)}.`;
  }
  return (
    <Dialog
      title={`Move ${partitionName(replica)} to another folder`}
      verb="Move"
      isBlocked={others.length === 0}
      action={move}
    >
      <p>This copies {bytes(replica.sizeBytes)}. Clients keep working meanwhile.</p>
      <Select
        label="Log folder"
        value={path}
        options={others.map((dir) => [dir.path, `${visible(dir.path)} (${bytes(dir.usableBytes)} free)`])}
        onChange={setPath}
      />
    </Dialog>
  );
}

function StopMove({ brokerId, replica }: MoveProps): VNode {
  const { topic, partition, path } = replica;
  async function stop(): Promise<string> {
    await call("MoveReplica", { brokerId, topic, partition, path });
    return `Stopped the move of ${partitionName(replica)}.`;
  }
  return (
    <Dialog title={`Stop the move of ${partitionName(replica)}?`} verb="Stop the move" action={stop}>
      <p>
        It stays in <Code text={path} />, and what has been copied is thrown away.
      </p>
    </Dialog>
  );
}

function Replicas({ brokerId }: { brokerId: number }): VNode {
  const mayAlter = useClusterPermissions()("ALTER");
  const query = useQuery("DescribeLogDirs", { brokerIds: [brokerId], includeReplicas: true }, SLOW_MS);
  const dirs = query.data?.brokers[0]?.dirs ?? [];
  function action(replica: PlacedReplica): VNode {
    const props = { brokerId, replica, dirs };
    return replica.future === undefined ? (
      <DialogButton dialog={<MoveReplica {...props} />}>Move</DialogButton>
    ) : (
      <DialogButton dialog={<StopMove {...props} />}>Stop</DialogButton>
    );
  }
  return (
    <Panel title="Replicas by folder">
      <Table<PlacedReplica>
        label="Replicas by folder"
        rows={placedReplicas(dirs)}
        keyOf={partitionName}
        pageSize={10}
        columns={[
          PARTITION_COLUMN,
          { title: "Folder", kind: "fill", cell: ({ path }) => <Code text={path} /> },
          numberColumn("Size", (replica) => replica.sizeBytes, bytes),
          {
            title: "Moving to",
            cell: ({ future, sizeBytes }) =>
              future && (
                <Meter label="Copied" value={future.sizeBytes} max={sizeBytes}>
                  <Code text={future.path} />
                </Meter>
              ),
          },
          mayAlter && { title: "Action", cell: action },
        ]}
      />
    </Panel>
  );
}

/** A broker's log folders and, where it has several, the replicas in each. */
export function Folders({ id }: { id: number }): VNode {
  const query = useQuery("DescribeLogDirs", { brokerIds: [id] }, SLOW_MS);
  return (
    <>
      <Panel title="Log folders">
        <Loaded query={query}>
          {({ brokers: [broker] }) => (
            <Table<LogDir>
              label="Log folders"
              rows={broker?.dirs ?? []}
              keyOf={({ path }) => path}
              empty={
                <Empty title="The broker did not answer">{broker?.failure?.message} Look at its log.</Empty>
              }
              columns={[
                { title: "Path", kind: "fill", cell: ({ path }) => <Code text={path} /> },
                numberColumn("Data", (dir) => dir.sizeBytes, bytes),
                { title: "Disk", cell: (dir) => <Disk dir={dir} /> },
              ]}
            />
          )}
        </Loaded>
      </Panel>
      {(query.data?.brokers[0]?.dirs.length ?? 0) > 1 && <Replicas brokerId={id} />}
    </>
  );
}
