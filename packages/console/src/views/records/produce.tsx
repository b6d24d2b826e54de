import type { VNode } from "preact";
import { useLayoutEffect, useMemo } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input, Select, TextArea } from "../../components/fields.tsx";
import { IconButton } from "../../components/icon.tsx";
import { Notice } from "../../components/states.tsx";
import type { Record as StoredRecord } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { ONCE, useQuery } from "../../state/query.ts";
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
const WITH_SCHEMA = [...ENCODINGS, ["schema", "Schema"]] as const;

interface HeaderDraft {
  readonly key: string;
  readonly value: Draft;
}

function SchemaFields({
  label,
  topicSubject,
  value,
  onChange,
}: {
  label: string;
  topicSubject: string;
  value: Draft;
  onChange(value: Draft): void;
}): VNode {
  return (
    <div class="row">
      <Input
        label={`${label}'s subject`}
        placeholder={value.original ? `The original's schema, ${value.original.schemaId}` : topicSubject}
        value={value.subject ?? ""}
        onChange={(subject) => onChange({ ...value, subject })}
      />
      <Input
        label={`${label}'s Protobuf message`}
        placeholder="The first"
        value={value.message ?? ""}
        onChange={(message) => onChange({ ...value, message })}
      />
    </div>
  );
}

/** A header has no `topicSubject`, and so no schema. */
function DraftField({
  label,
  rows,
  topicSubject,
  value,
  onChange,
}: {
  label: string;
  rows: number;
  topicSubject?: string;
  value: Draft;
  onChange(value: Draft): void;
}): VNode {
  const isNull = value.encoding === "null";
  return (
    <div class="draft">
      <TextArea
        label={label}
        rows={rows}
        placeholder={isNull ? "null" : value.encoding === "schema" ? "JSON that fits the schema" : ""}
        value={isNull ? "" : value.text}
        onChange={(text) => onChange({ ...value, encoding: isNull ? "text" : value.encoding, text })}
      />
      <Select<Draft["encoding"]>
        label={`${label} as`}
        options={topicSubject === undefined ? ENCODINGS : WITH_SCHEMA}
        value={value.encoding}
        onChange={(encoding) => onChange({ ...value, encoding })}
      />
      {topicSubject !== undefined && value.encoding === "schema" && (
        <SchemaFields label={label} topicSubject={topicSubject} value={value} onChange={onChange} />
      )}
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
      key: draftOf(original?.key, original?.decodedKey),
      value: draftOf(original ? original.value : "", original?.decodedValue),
      headers,
    };
  }, []);
  const [{ topic, partition, key, value, headers }, bind] = useFields(initial);
  const { data: registered } = useQuery(
    "ListSubjects",
    original ? undefined : { prefix: `${firstTopic}-` },
    ONCE,
  );
  useLayoutEffect(() => {
    for (const [part, draft] of [
      ["key", key],
      ["value", value],
    ] as const) {
      const hasSubject = registered?.subjects.some(({ name }) => name === `${firstTopic}-${part}`);
      if (hasSubject && draft === initial[part]) bind(part).onChange({ encoding: "schema", text: "" });
    }
  }, [registered]);
  async function send(): Promise<string> {
    // Producing to a mistyped name would create that topic.
    if (topic !== firstTopic) await call("DescribeTopic", { topic });
    const content = {
      key: await encodeDraft(key, "Key", `${topic}-key`),
      value: await encodeDraft(value, "Value", `${topic}-value`),
    };
    // What is encoded anew starts with its schema's id, and a header that names the schema would hide that.
    const stale = (["key", "value"] as const)
      .filter((part) => ({ key, value })[part].encoding === "schema" && content[part] !== original?.[part])
      .map((part) => `__${part}_schema_id`);
    const record = {
      ...content,
      partition: partition === "" ? undefined : Number(partition),
      headers: await Promise.all(
        headers
          .filter((header) => !stale.includes(header.key))
          .map(async (header) => ({
            key: header.key,
            value: await encodeDraft(header.value, `Header ${header.key}`),
          })),
      ),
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
      <DraftField label="Key" rows={1} topicSubject={`${topic}-key`} {...bind("key")} />
      <DraftField label="Value" rows={8} topicSubject={`${topic}-value`} {...bind("value")} />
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
