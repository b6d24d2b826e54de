import type { VNode } from "preact";
import { Chart } from "../../components/chart.tsx";
import { Configs } from "../../components/configs.tsx";
import { DialogButton } from "../../components/dialog.tsx";
import { Name } from "../../components/labels.tsx";
import { Page, Panel, Stat, Stats } from "../../components/layout.tsx";
import { Empty, Loaded, Notice } from "../../components/states.tsx";
import { nameColumn, numberColumn, PARTITION_COLUMN, partitionName, Table } from "../../components/table.tsx";
import type { Queue, QueueMember, QueuePartition } from "../../generated/api.ts";
import { useQuery } from "../../state/query.ts";
import { href } from "../../state/route.ts";
import { useSeries } from "../../state/series.ts";
import { usePermissions } from "../../state/session.ts";
import { compact, count, duration, plural } from "../../text/format.ts";
import { DeleteQueue, ResendDeadLetters, ResetQueue } from "./change-queue.tsx";
import { countColumns } from "./queues.tsx";

function Details({ queue }: { queue: Queue }): VNode {
  const { counts, dead, deadLetterTopic, partitions, members } = queue;
  const waiting = useSeries(queue, (now) => now.counts?.waiting ?? null);
  const oldest = useSeries(queue, (now) => now.counts?.oldestSeconds ?? 0);
  const deadPending = counts?.deadPending ?? 0;
  const silentCount = partitions.filter((each) => each.startOffset !== undefined && !each.counts).length;
  return (
    <>
      <Stats>
        <Stat label="Waiting">{count(counts?.waiting)}</Stat>
        <Stat label="In flight">{count(counts?.inFlight)}</Stat>
        <Stat label="Delayed">{count(counts?.delayed)}</Stat>
        <Stat label="Dead" tone={(dead ?? 0) > 0 && "warn"}>
          {dead === undefined ? (
            count(dead)
          ) : (
            <a href={href("topics", deadLetterTopic, "records")}>{count(dead)}</a>
          )}
        </Stat>
        <Stat label="Oldest">{duration(counts?.oldestSeconds)}</Stat>
      </Stats>
      {deadPending > 0 && (
        <Notice tone="warn">
          The queue has yet to write {plural(deadPending, "dead letter")} to {deadLetterTopic}.
        </Notice>
      )}
      {silentCount > 0 && (
        <Notice tone="warn">
          The counts leave out {plural(silentCount, "partition")} whose leader does not answer.
        </Notice>
      )}
      <div class="columns">
        <Chart title="Waiting jobs" points={waiting} format={compact} />
        <Chart title="Age of the oldest" points={oldest} format={duration} />
      </div>
      <Panel title="Partitions">
        <Table<QueuePartition>
          label="Partitions"
          rows={partitions}
          keyOf={partitionName}
          empty={<Empty title="No partitions">The queue has not read a topic yet.</Empty>}
          columns={[
            PARTITION_COLUMN,
            numberColumn("Start offset", (each) => each.startOffset),
            ...countColumns<QueuePartition>(),
          ]}
        />
      </Panel>
      <Panel title="Members">
        <Table<QueueMember>
          label="Members"
          rows={members}
          keyOf={({ memberId }) => memberId}
          empty={<Empty title="No members">No worker is asking for jobs now.</Empty>}
          columns={[
            nameColumn("Member", (each) => each.memberId),
            nameColumn("Client", (each) => each.clientId),
            nameColumn("Host", (each) => each.clientHost),
            { title: "Topics", kind: "fill", cell: ({ topics }) => <Name text={topics.join(", ")} /> },
          ]}
        />
      </Panel>
    </>
  );
}

export function QueuePage({ name }: { name: string }): VNode {
  const query = useQuery("DescribeQueue", { queue: name });
  const may = usePermissions("groups", name);
  const queue = query.data?.queue;
  const actions = queue && (
    <>
      {may?.("DELETE") && (
        <DialogButton look="danger" dialog={<DeleteQueue queue={queue} />}>
          Delete queue
        </DialogButton>
      )}
      {may?.("READ") && <DialogButton dialog={<ResetQueue queue={queue} />}>Reset queue</DialogButton>}
      {may?.("READ") && queue.deadLetterTopic !== "" && (
        <DialogButton dialog={<ResendDeadLetters queue={queue} />}>Resend dead letters</DialogButton>
      )}
    </>
  );
  return (
    <Page parent="Queues" title={name} actions={actions}>
      <Loaded query={query}>{() => queue && <Details queue={queue} />}</Loaded>
      {queue && may?.("DESCRIBE_CONFIGS") && (
        <Configs resource={{ group: name }} mayAlter={may("ALTER_CONFIGS")} />
      )}
    </Page>
  );
}
