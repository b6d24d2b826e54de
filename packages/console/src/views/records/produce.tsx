import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input, Select, TextArea } from "../../components/fields.tsx";
import { IconButton } from "../../components/icon.tsx";
import { Notice } from "../../components/states.tsx";
import type { Record as StoredRecord } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { Store } from "../../store/store.ts";
import { count } from "../../text/format.ts";
import { type Draft, draftOf, encodeDraft } from "./draft.ts";

/** Counts the records written from this page, so that a list of records can read again. */
export const produced = new Store(0);

const ENCODINGS = [
  ["text", "Text"],
  ["hex", "Hex"],
  ["null", "Null"],
] as const;

interface HeaderDraft {
  readonly key: string;
  readonly value: Draft;
}

function DraftField({
  label,
  rows,
  value,
  onChange,
}: {
  label: string;
  rows: number;
  value: Draft;
  onChange(value: Draft): void;
}): VNode {
  const isNull = value.encoding === "null";
  return (
    <div class="draft">
      <TextArea
        label={label}
        rows={rows}
        placeholder={isNull ? "null" : ""}
        value={isNull ? "" : value.text}
        onChange={(text) => onChange({ encoding: isNull ? "text" : value.encoding, text })}
      />
      <Select
        label={`${label} as`}
        options={ENCODINGS}
        value={value.encoding}
        onChange={(encoding) => onChange({ ...value, encoding })}
      />
    </div>
  );
}

function HeaderFields({
  value: headers,
  onChange,
}: {
  value: readonly HeaderDraft[];
  onChange(value: readonly HeaderDraft[]): void;
}): VNode {
  return (
    <>
      {headers.map((header, index) => (
        <div class="header-draft" key={index}>
          <Input
            label="Header name"
            value={header.key}
            onChange={(key) => onChange(headers.with(index, { ...header, key }))}
          />
          <DraftField
            label="Header value"
            rows={1}
            value={header.value}
            onChange={(value) => onChange(headers.with(index, { ...header, value }))}
          />
          <IconButton
            name="close"
            label="Remove the header"
            onClick={() => onChange(headers.toSpliced(index, 1))}
          />
        </div>
      ))}
      <div>
        <button type="button" onClick={() => onChange([...headers, { key: "", value: draftOf("") }])}>
          Add a header
        </button>
      </div>
    </>
  );
}

export function Produce({ topic: firstTopic, original }: { topic: string; original?: StoredRecord }): VNode {
  const initial = useMemo(() => {
    const headers: readonly HeaderDraft[] =
      original?.headers.map(({ key, value }) => ({ key, value: draftOf(value) })) ?? [];
    return {
      topic: firstTopic,
      partition: String(original?.partition ?? ""),
      key: draftOf(original?.key),
      value: draftOf(original ? original.value : ""),
      headers,
    };
  }, []);
  const [{ topic, partition, key, value, headers }, bind] = useFields(initial);
  async function send(): Promise<string> {
    // Producing to a mistyped name would create that topic.
    if (topic !== firstTopic) await call("DescribeTopic", { topic });
    const record = {
      partition: partition === "" ? undefined : Number(partition),
      key: encodeDraft(key, "Key"),
      value: encodeDraft(value, "Value"),
      headers: headers.map((header) => ({
        key: header.key,
        value: encodeDraft(header.value, `Header ${header.key}`),
      })),
    };
    const {
      results: [result],
    } = await call("Produce", { topic, records: [record] });
    produced.set(produced.value + 1);
    return `Written to partition ${result?.partition} of ${topic}, at offset ${count(result?.offset)}.`;
  }
  return (
    <Dialog title={original ? "Edit and resend" : "Produce a record"} verb="Send" isWide action={send}>
      {original && <p>This writes a new record with the present time. The original stays.</p>}
      <DraftField label="Key" rows={1} {...bind("key")} />
      <DraftField label="Value" rows={8} {...bind("value")} />
      {value.encoding === "null" && (
        <Notice tone="warn">A null value is a tombstone: in a compacted topic it deletes its key.</Notice>
      )}
      <HeaderFields {...bind("headers")} />
      <div class="row">
        <Input label="Topic" required {...bind("topic")} />
        <Input label="Partition" type="number" min={0} placeholder="By key" {...bind("partition")} />
      </div>
    </Dialog>
  );
}
