import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { asError, read } from "../../api/call.ts";
import { exactOf } from "../../api/exact-numbers.ts";
import { DialogButton } from "../../components/dialog.tsx";
import { IconButton } from "../../components/icon.tsx";
import { ErrorNotice, Loading } from "../../components/states.tsx";
import type { Header, Record as StoredRecord } from "../../generated/api.ts";
import type { Query } from "../../state/query.ts";
import { hrefWith, navigate } from "../../state/route.ts";
import { preview } from "../../text/bytes.ts";
import { count, localTime, visible } from "../../text/format.ts";
import { Payload } from "./payload.tsx";
import { Produce } from "./produce.tsx";

const MAX_HEADERS = 200;
const HEADER_PREVIEW_BYTES = 3000;

async function fetchRecord(topic: string, id: string, signal: AbortSignal): Promise<StoredRecord> {
  if (!/^\d+-\d+$/.test(id)) throw new Error("The address names no record. Choose one from the list.");
  const [partition, offset = 0] = id.split("-").map(Number);
  const partitions = [{ partition, startOffset: offset, endOffset: offset + 1 }];
  for await (const {
    records: [record],
  } of read({ topic, partitions, decode: true }, signal)) {
    if (record) return record;
  }
  throw new Error("There is no record at this offset. Compaction may have removed it.");
}

function Headers({ headers }: { headers: readonly Header[] }): VNode {
  return (
    <section aria-label="Headers">
      <h3>
        Headers{" "}
        <span class="faint">
          {headers.length > MAX_HEADERS
            ? `the first ${MAX_HEADERS} of ${count(headers.length)}`
            : headers.length || "none"}
        </span>
      </h3>
      <dl class="pairs">
        {headers.slice(0, MAX_HEADERS).map(({ key, value }, index) => (
          <div key={index}>
            <dt>{visible(key)}</dt>
            <dd>
              {value === undefined ? (
                <span class="faint">null</span>
              ) : (
                visible(preview(value, HEADER_PREVIEW_BYTES))
              )}
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

export function RecordDetail({
  topic,
  id,
  mayWrite,
}: {
  topic: string;
  id: string;
  mayWrite: boolean;
}): VNode {
  const [{ data: record, error }, setQuery] = useState<Query<StoredRecord>>({});
  const element = useRef<HTMLElement>(null);
  const opener = useRef(document.activeElement);
  useLayoutEffect(() => {
    const running = new AbortController();
    fetchRecord(topic, id, running.signal).then(
      (data) => setQuery({ data }),
      (thrown) => setQuery({ error: asError(thrown) }),
    );
    element.current?.focus({ preventScroll: true });
    return () => running.abort();
  }, []);
  function close(): void {
    navigate(hrefWith({ record: "" }));
    if (opener.current instanceof HTMLElement) opener.current.focus();
  }
  return (
    <aside
      ref={element}
      class="panel record"
      aria-label="Record"
      tabIndex={-1}
      onKeyDown={(event) => event.key === "Escape" && close()}
    >
      <header>
        <h2>{record ? `Partition ${record.partition}, offset ${count(record.offset)}` : "Record"}</h2>
        <div class="actions">
          {record && mayWrite && (
            <DialogButton dialog={<Produce topic={topic} original={record} />}>Edit and resend</DialogButton>
          )}
          <IconButton name="close" label="Close the record" onClick={close} />
        </div>
      </header>
      {error && <ErrorNotice error={error} />}
      {!error && !record && <Loading />}
      {record && (
        <div class="record-body">
          <p>
            {localTime(exactOf(record, "timestampMs"))}{" "}
            <span class="faint">({String(exactOf(record, "timestampMs"))})</span>
          </p>
          <Payload
            label="Key"
            base64={record.key}
            decoded={record.decodedKey}
            fileName={`${topic}-${id}.key`}
          />
          <Payload
            label="Value"
            base64={record.value}
            decoded={record.decodedValue}
            fileName={`${topic}-${id}.value`}
          />
          <Headers headers={record.headers} />
        </div>
      )}
    </aside>
  );
}
