import type { VNode } from "preact";
import { call, type RequestOf } from "../../api/call.ts";
import { exactOf } from "../../api/exact-numbers.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input, type Option, Select } from "../../components/fields.tsx";
import { Empty, Loaded, Notice } from "../../components/states.tsx";
import { numberColumn, PARTITION_COLUMN, partitionName, Table } from "../../components/table.tsx";
import type { Group, ResetOffsetsResponse, ResetOffsetsResponseChange } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { ONCE, useQuery } from "../../state/query.ts";
import { count, plural, UNKNOWN } from "../../text/format.ts";
import { topicsOf } from "./groups.tsx";

const TARGETS = [
  ["earliest", "The oldest record"],
  ["latest", "The end"],
  ["time", "A time"],
  ["offset", "An offset"],
  ["shift", "A shift"],
] as const;

function targetOf(target: string, number: string, time: string): RequestOf<"ResetOffsets"> | undefined {
  if (target === "earliest") return { to: { earliest: true } };
  if (target === "latest") return { to: { latest: true } };
  if (target === "time") return time === "" ? undefined : { to: { timestampMs: new Date(time).getTime() } };
  if (number === "") return undefined;
  return target === "shift" ? { shiftBy: Number(number) } : { to: { offset: Number(number) } };
}

function effectOf({ oldOffset, newOffset }: ResetOffsetsResponseChange): string {
  if (oldOffset === undefined) return UNKNOWN;
  if (oldOffset === newOffset) return "No change";
  return newOffset < oldOffset
    ? `Reads ${count(oldOffset - newOffset)} again`
    : `Skips ${count(newOffset - oldOffset)}`;
}

function Preview({ changes, memberCount }: ResetOffsetsResponse): VNode {
  return (
    <>
      {memberCount > 0 && (
        <Notice tone="warn">
          Stop the group's {plural(memberCount, "member")} first, then open this again.
        </Notice>
      )}
      <div class="panel">
        <Table<ResetOffsetsResponseChange>
          label="Preview"
          rows={changes}
          keyOf={partitionName}
          pageSize={8}
          empty={<Empty title="Nothing to reset">The group has committed no offsets. Choose a topic.</Empty>}
          columns={[
            PARTITION_COLUMN,
            {
              ...numberColumn("Now", (change) => change.oldOffset),
              cell: (change) => count(exactOf(change, "oldOffset")),
            },
            numberColumn("New", (change) => change.newOffset),
            numberColumn("Lag after", (change) => change.endOffset - change.newOffset),
            { title: "Effect", cell: effectOf },
          ]}
        />
      </div>
    </>
  );
}

export function ResetOffsets({ group }: { group: Group }): VNode {
  const [{ topic, target, number, time }, bind] = useFields({
    topic: "",
    target: "earliest",
    number: "",
    time: "",
  });
  const wanted = targetOf(target, number, time);
  const preview = useQuery(
    "ResetOffsets",
    wanted && { ...wanted, group: group.name, topics: topic ? [{ topic }] : [] },
    ONCE,
  );
  const changes = preview.data?.changes ?? [];
  // The previewed offsets are the ones committed, even if the end has moved since.
  async function reset(): Promise<string> {
    const offsets = changes.map((change) => ({
      topic: change.topic,
      partition: change.partition,
      offset: change.newOffset,
    }));
    await call("ResetOffsets", { group: group.name, toOffsets: { offsets }, execute: true });
    return `Reset the offsets of ${plural(offsets.length, "partition")}.`;
  }
  const topics = topicsOf(group).map((name): Option<string> => [name, name]);
  return (
    <Dialog
      title={`Reset the offsets of ${group.name}`}
      verb="Reset"
      isWide
      isDestructive
      isBlocked={changes.length === 0 || preview.data?.memberCount !== 0}
      action={reset}
    >
      <div class="row">
        <Select label="Topic" options={[["", "All of the group's"], ...topics]} {...bind("topic")} />
        <Select label="Move to" options={TARGETS} {...bind("target")} />
        {target === "time" && (
          <Input label="Time" type="datetime-local" step={1} required {...bind("time")} />
        )}
        {target === "offset" && <Input label="Offset" type="number" min={0} required {...bind("number")} />}
        {target === "shift" && (
          <Input label="Records" type="number" placeholder="-100 goes back" required {...bind("number")} />
        )}
      </div>
      {wanted ? (
        <Loaded query={preview}>{(answer) => <Preview {...answer} />}</Loaded>
      ) : (
        <p>Fill in the place to see what would change.</p>
      )}
    </Dialog>
  );
}
