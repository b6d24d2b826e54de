import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { asError, call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input, Select, TextArea } from "../../components/fields.tsx";
import { IconButton } from "../../components/icon.tsx";
import { ErrorNotice, Loaded, Notice } from "../../components/states.tsx";
import type { CheckSchemaResponse } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { ONCE, type Query, useQuery } from "../../state/query.ts";
import { href, navigate } from "../../state/route.ts";
import { visible } from "../../text/format.ts";
import { TYPES } from "./words.ts";

interface ReferenceDraft {
  readonly name: string;
  readonly subject: string;
  readonly version: string;
}

function ReferenceFields({
  value: references,
  onChange,
}: {
  value: readonly ReferenceDraft[];
  onChange(value: readonly ReferenceDraft[]): void;
}): VNode {
  return (
    <>
      {references.map((reference, index) => {
        const bind = (field: keyof ReferenceDraft): { value: string; onChange(value: string): void } => ({
          value: reference[field],
          onChange: (value) => onChange(references.with(index, { ...reference, [field]: value })),
        });
        return (
          <div class="reference-draft" key={index}>
            <Input label="Reference name" required {...bind("name")} />
            <Input label="Its subject" required {...bind("subject")} />
            <Input label="Its version" type="number" min={1} required {...bind("version")} />
            <IconButton
              name="close"
              label="Remove the reference"
              onClick={() => onChange(references.toSpliced(index, 1))}
            />
          </div>
        );
      })}
    </>
  );
}

function CheckResult({ query: { data, error } }: { query: Query<CheckSchemaResponse> }): VNode | null {
  if (error) return <ErrorNotice error={error} />;
  if (!data) return null;
  if (data.compatible) return <Notice tone="good">The schema is compatible.</Notice>;
  return (
    <Notice tone="bad">
      <strong>The schema is not compatible.</strong>
      {data.problems.map((problem, index) => (
        <div key={index}>{visible(problem)}</div>
      ))}
    </Notice>
  );
}

/** With a subject, the form starts from its latest version. */
export function RegisterSchema({ subject: given }: { subject?: string }): VNode {
  const latest = useQuery(
    "DescribeSchema",
    given === undefined ? undefined : { subject: given, includeFormattedText: true },
    ONCE,
  );
  const [{ subject, type, text, references }, bind] = useFields({
    subject: given ?? "",
    type: "AVRO",
    text: "",
    references: [] as readonly ReferenceDraft[],
  });
  useLayoutEffect(() => {
    const { schema, formattedText = "" } = latest.data ?? {};
    if (!schema) return;
    bind("type").onChange(schema.type);
    bind("text").onChange(formattedText);
    bind("references").onChange(
      schema.references.map((each) => ({ ...each, version: String(each.version) })),
    );
  }, [latest.data]);
  const request = {
    subject,
    type,
    text,
    references: references.map((each) => ({ ...each, version: Number(each.version) })),
  };
  // A result is shown only beside the input that it is about.
  const input = JSON.stringify(request);
  const [checked, setChecked] = useState<{ input: string; query: Query<CheckSchemaResponse> }>();
  const result = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    result.current?.scrollIntoView({ block: "nearest" });
  }, [checked]);
  const check = (): Promise<void> =>
    call("CheckSchema", request).then(
      (data) => setChecked({ input, query: { data } }),
      (error) => setChecked({ input, query: { error: asError(error) } }),
    );
  async function register(): Promise<string> {
    setChecked(undefined);
    const { id, version } = await call("RegisterSchema", request);
    navigate(`${href("schemas", subject)}?version=${version}`);
    return `The schema is version ${version} of ${subject}, with id ${id}.`;
  }
  const fields = (
    <>
      <div class="row">
        {given === undefined && (
          <Input label="Subject" placeholder="orders-value" required {...bind("subject")} />
        )}
        <Select label="Format" options={TYPES} {...bind("type")} />
      </div>
      <TextArea label="Schema" rows={12} required {...bind("text")} />
      <ReferenceFields {...bind("references")} />
      <div class="buttons-line">
        <button
          type="button"
          onClick={() =>
            bind("references").onChange([...references, { name: "", subject: "", version: "1" }])
          }
        >
          Add a reference
        </button>
        <button type="button" disabled={subject === "" || text === ""} onClick={check}>
          Check compatibility
        </button>
      </div>
      {checked?.input === input && (
        <div ref={result}>
          <CheckResult query={checked.query} />
        </div>
      )}
    </>
  );
  return (
    <Dialog
      title={given === undefined ? "Register a schema" : `New version of ${given}`}
      verb="Register"
      isWide
      isBlocked={text === ""}
      action={register}
    >
      {given === undefined ? fields : <Loaded query={latest}>{() => fields}</Loaded>}
    </Dialog>
  );
}
