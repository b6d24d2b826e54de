import type { VNode } from "preact";
import { call, type RequestOf } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input, type Option, Select } from "../../components/fields.tsx";
import { Loaded, Notice } from "../../components/states.tsx";
import { numberColumn, PARTITION_COLUMN, partitionName, Table } from "../../components/table.tsx";
import type { Queue, QueueStart } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { ONCE, useQuery } from "../../state/query.ts";
import { plural } from "../../text/format.ts";
import { DeleteGroupDialog } from "../groups/delete-group.tsx";
import { topicsOf } from "./queues.tsx";

const TARGETS = [
  ["earliest", "The oldest record"],
  ["latest", "The end"],
  ["time", "A time"],
] as const;

const StopWorkers = (): VNode => (
  <Notice tone="warn">Stop the queue's workers first, then open this again.</Notice>
);

function positionOf(target: string, time: string): RequestOf<"ResetQueue">["to"] {
  if (target === "earliest") return { earliest: true };
  if (target === "latest") return { latest: true };
  return time === "" ? undefined : { timestampMs: new Date(time).getTime() };
}

export function ResetQueue({ queue }: { queue: Queue }): VNode {
  const [{ topic, target, time }, bind] = useFields({ topic: "", target: "earliest", time: "" });
  const to = positionOf(target, time);
  const preview = useQuery(
    "ResetQueue",
    to && { queue: queue.name, to, topics: topic ? [{ topic }] : [] },
    ONCE,
  );
  const changes = preview.data?.changes ?? [];
  // The previewed offsets are the ones stored, even if the end has moved since.
  async function reset(): Promise<string> {
    const toOffsets = changes.map((each) => ({
      topic: each.topic,
      partition: each.partition,
      offset: each.newOffset,
    }));
    await call("ResetQueue", { queue: queue.name, toOffsets, execute: true });
    return `Reset ${plural(toOffsets.length, "partition")}.`;
  }
  const topics = topicsOf(queue).map((name): Option<string> => [name, name]);
  return (
    <Dialog
      title={`Reset ${queue.name}`}
      verb="Reset"
      isWide
      isDestructive
      isBlocked={changes.length === 0 || preview.data?.memberCount !== 0}
      action={reset}
    >
      <p>
        Jobs before the new start are skipped. All from there on are delivered, even those that were done.
      </p>
      <div class="row">
        <Select label="Topic" options={[["", "All of the queue's"], ...topics]} {...bind("topic")} />
        <Select label="Move to" options={TARGETS} {...bind("target")} />
        {target === "time" && (
          <Input label="Time" type="datetime-local" step={1} required {...bind("time")} />
        )}
      </div>
      {(preview.data?.memberCount ?? 0) > 0 && <StopWorkers />}
      {to && (
        <Loaded query={preview}>
          {() => (
            <div class="panel">
              <Table<QueueStart>
                label="Preview"
                rows={changes}
                keyOf={partitionName}
                pageSize={8}
                columns={[
                  PARTITION_COLUMN,
                  numberColumn("Now", (each) => each.oldOffset),
                  numberColumn("New", (each) => each.newOffset),
                  numberColumn("Waiting after", (each) => each.endOffset - each.newOffset),
                ]}
              />
            </div>
          )}
        </Loaded>
      )}
    </Dialog>
  );
}

export function ResendDeadLetters({ queue: { name } }: { queue: Queue }): VNode {
  const preview = useQuery("ResendDeadLetters", { queue: name }, ONCE);
  async function resend(): Promise<string> {
    const { resent, remaining } = await call("ResendDeadLetters", { queue: name, execute: true });
    return `Sent ${plural(resent, "job")} back.${remaining > 0 ? ` Do it again for the last ${plural(remaining, "letter")}.` : ""}`;
  }
  return (
    <Dialog
      title={`Resend the dead letters of ${name}?`}
      verb="Resend"
      isBlocked={!preview.data?.resent && !preview.data?.remaining}
      action={resend}
    >
      <Loaded query={preview}>
        {({ deadLetterTopic, resent, kept, remaining }) => (
          <>
            <p>
              This moves {remaining > 0 && "at least "}
              {plural(resent, "job")} from {deadLetterTopic} back to the topics that they came from. Every
              group that reads those topics gets them again.
            </p>
            {kept > 0 && (
              <Notice tone="info">
                It keeps {plural(kept, "letter")} of another queue, or whose topic or record is gone.
              </Notice>
            )}
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

export function DeleteQueue({ queue: { name, members } }: { queue: Queue }): VNode {
  return (
    <DeleteGroupDialog name={name} hasMembers={members.length > 0} list="queues">
      <p>
        It forgets which jobs are done. Its topics stay, and a later worker starts where
        share.auto.offset.reset says.
      </p>
      {members.length > 0 && <StopWorkers />}
    </DeleteGroupDialog>
  );
}
