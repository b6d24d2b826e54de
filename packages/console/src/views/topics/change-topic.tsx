import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input } from "../../components/fields.tsx";
import { Notice } from "../../components/states.tsx";
import type { Topic } from "../../generated/api.ts";
import { href, navigate } from "../../state/route.ts";
import { plural } from "../../text/format.ts";

export function AddPartitions({ topic: { name, partitions } }: { topic: Topic }): VNode {
  const [total, setTotal] = useState(String(partitions.length + 1));
  async function add(): Promise<string> {
    await call("CreatePartitions", { topic: name, partitionCount: Number(total) });
    return `${name} now has ${plural(Number(total), "partition")}.`;
  }
  return (
    <Dialog title={`Add partitions to ${name}`} verb="Add" action={add}>
      <Input
        label="Partitions in all"
        hint={`It has ${partitions.length} now.`}
        type="number"
        min={partitions.length + 1}
        required
        value={total}
        onChange={setTotal}
      />
      <Notice tone="warn">
        Partitions cannot be removed, and keys will map to other partitions than before.
      </Notice>
    </Dialog>
  );
}

export function DeleteTopic({ topic: { name, recordCount } }: { topic: Topic }): VNode {
  async function remove(): Promise<string> {
    await call("DeleteTopic", { topic: name });
    navigate(href("topics"));
    return `Deleted ${name}.`;
  }
  return (
    <Dialog title={`Delete ${name}?`} verb="Delete" isDestructive confirmation={name} action={remove}>
      <p>
        This deletes the topic and its {recordCount === undefined ? "records" : plural(recordCount, "record")}{" "}
        from every broker. It cannot be undone.
      </p>
    </Dialog>
  );
}
