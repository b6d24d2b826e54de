import type { ComponentChildren, VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { type Option, Switch } from "../../components/fields.tsx";
import type { Decoded } from "../../generated/api.ts";
import { type Bytes, fromBase64, hexDump, plainText, toText } from "../../text/bytes.ts";
import { bytes as size, visible } from "../../text/format.ts";
import { isJson, layOutJson } from "../../text/json.ts";
import { typeLabel } from "../schemas/words.ts";

type Format = "json" | "text" | "hex";
const FORMATS: readonly Option<Format>[] = [
  ["json", "JSON"],
  ["text", "Text"],
  ["hex", "Hex"],
];
/** Laying out a megabyte of text takes a browser seconds, so it is shown in growing parts. */
const FIRST_LENGTH = 16_384;
const GROWTH = 4;
const MAX_COLOURED_TOKENS = 5000;

interface Shown {
  readonly content: ComponentChildren;
  readonly isCut: boolean;
}

function showJson(json: string, limit: number): Shown {
  const coloured: VNode[] = [];
  let rest = "";
  let left = limit;
  for (const { kind, text } of layOutJson(json)) {
    const part = visible(text.slice(0, left));
    if (coloured.length < MAX_COLOURED_TOKENS) coloured.push(<span class={`json-${kind}`}>{part}</span>);
    else rest += part;
    left -= text.length;
    if (left < 0) break;
  }
  return { content: [coloured, rest], isCut: left < 0 };
}

function show(format: Format, bytes: Bytes, json: string | undefined, limit: number): Shown {
  if (format === "json") return showJson(json ?? toText(bytes), limit);
  const head = bytes.subarray(0, limit);
  return { content: format === "hex" ? hexDump(head) : visible(toText(head)), isCut: bytes.length > limit };
}

function bestFormat(bytes: Bytes): Format {
  const text = plainText(bytes);
  if (text === undefined) return "hex";
  return isJson(text) ? "json" : "text";
}

function download(bytes: Bytes, fileName: string): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  link.download = fileName;
  link.click();
  URL.revokeObjectURL(link.href);
}

/** Any bytes may start as the registry's wire format does, so a problem is a note and not a warning. */
function SchemaNote({ decoded: { schemaId, schemaType, message, problem } }: { decoded: Decoded }): VNode {
  return (
    <p>
      {problem === undefined
        ? `Decoded with schema ${schemaId} (${[typeLabel(schemaType), visible(message)].filter(Boolean).join(", ")}).`
        : `Shown as bytes. ${visible(problem)}`}
    </p>
  );
}

/** A record's key or value. */
export function Payload({
  label,
  base64,
  decoded,
  fileName,
}: {
  label: string;
  base64: string | undefined;
  decoded: Decoded | undefined;
  fileName: string;
}): VNode {
  const bytes = useMemo(() => fromBase64(base64 ?? ""), [base64]);
  const json = decoded?.json;
  const best = useMemo(() => (json === undefined ? bestFormat(bytes) : "json"), [bytes, json]);
  const [format, setFormat] = useState(best);
  const [limit, setLimit] = useState(FIRST_LENGTH);
  const { content, isCut } = useMemo(() => show(format, bytes, json, limit), [format, bytes, json, limit]);
  if (!base64)
    return (
      <section aria-label={label}>
        <h3>
          {label} <span class="faint">{base64 === "" ? "empty" : "null"}</span>
        </h3>
      </section>
    );
  return (
    <section aria-label={label}>
      <header>
        <h3>
          {label} <span class="faint">{size(bytes.length)}</span>
        </h3>
        <div class="actions">
          <button type="button" class="quiet" onClick={() => download(bytes, fileName)}>
            Download
          </button>
          <Switch<Format>
            label={`Show the ${label.toLowerCase()} as`}
            value={format}
            onChange={setFormat}
            options={FORMATS.filter(([each]) => each !== "json" || best === "json")}
          />
        </div>
      </header>
      {decoded && <SchemaNote decoded={decoded} />}
      <pre class={format}>{content}</pre>
      {isCut && (
        <button type="button" onClick={() => setLimit(limit * GROWTH)}>
          Show more
        </button>
      )}
    </section>
  );
}
