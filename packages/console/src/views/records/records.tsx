import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { Badge, Code, Meter } from "../../components/labels.tsx";
import { Empty, ErrorNotice, Loading, Notice } from "../../components/states.tsx";
import { Table } from "../../components/table.tsx";
import type { Topic } from "../../generated/api.ts";
import { hrefWith, navigate, route } from "../../state/route.ts";
import { useStore } from "../../store/store.ts";
import { bytes, count, localTime, plural } from "../../text/format.ts";
import { type Listing, RecordBrowser } from "./browser.ts";
import { type Criteria, criteriaOf, filterOf } from "./criteria.ts";
import { CriteriaForm } from "./criteria-form.tsx";
import { produced } from "./produce.tsx";
import { RecordDetail } from "./record-detail.tsx";
import { idOf, type Row } from "./row.ts";
import { MAX_ROWS } from "./scan.ts";

const isRunning = ({ state }: Listing): boolean => state === "opening" || state === "reading";

function Progress({
  browser,
  listing,
  isLive,
}: {
  browser: RecordBrowser;
  listing: Listing;
  isLive: boolean;
}): VNode {
  const { rows, scanned, total, hasMore, state } = listing;
  const isFull = rows.length >= MAX_ROWS;
  const continueLabel = isLive ? "Resume" : state === "stopped" ? "Continue" : "Load more";
  return (
    <div class="progress-line">
      {isLive && (
        <Badge tone={state === "reading" ? "good" : "neutral"}>
          {state === "reading" ? "Live" : state === "opening" ? "Connecting" : "Paused"}
        </Badge>
      )}
      {!isLive && isRunning(listing) && <Meter label="Search progress" value={scanned} max={total} />}
      <span class="faint">
        {plural(rows.length, "record")} shown, {count(scanned)}
        {!isLive && ` of ${count(total)}`} scanned
        {isFull && hasMore && ". For more, start from a time or an offset."}
      </span>
      <div class="actions">
        {(isRunning(listing) || (hasMore && !isFull)) && (
          <button type="button" onClick={() => (isRunning(listing) ? browser.stop() : browser.run())}>
            {isRunning(listing) ? (isLive ? "Pause" : "Cancel") : continueLabel}
          </button>
        )}
      </div>
    </div>
  );
}

function NoRecords({ listing, criteria }: { listing: Listing; criteria: Criteria }): VNode | null {
  if (listing.error) return null;
  if (listing.state === "stopped")
    return <Empty title="Nothing found so far">Go on reading, or change the search.</Empty>;
  if (criteria.from === "live")
    return <Empty title="Waiting for records">New ones appear here as they are written.</Empty>;
  if (isRunning(listing)) return <Loading />;
  if (filterOf(criteria))
    return <Empty title="No record matches">Loosen the filter, or start from an earlier place.</Empty>;
  return (
    <Empty title="No records here">
      Produce one, start from an earlier place, or choose Live tail to wait for some.
    </Empty>
  );
}

const cell = (text: string | undefined, absent: string): VNode =>
  text ? <Code text={text} /> : <span class="faint">{text === "" ? "empty" : absent}</span>;

function Rows({ rows, selected }: { rows: readonly Row[]; selected: string }): VNode {
  return (
    <Table<Row>
      label="Records"
      rows={rows}
      keyOf={idOf}
      pageSize={MAX_ROWS}
      selectedKey={selected}
      columns={[
        {
          title: "Time",
          cell: (row) => (
            <a
              class="row-link"
              href={hrefWith({ record: idOf(row) })}
              aria-label={`Open offset ${row.offset} of partition ${row.partition}`}
            >
              {localTime(row.timestampMs)}
            </a>
          ),
        },
        { title: "Partition", kind: "number", cell: ({ partition }) => partition },
        { title: "Offset", kind: "number", cell: ({ offset }) => count(offset) },
        { title: "Key", cell: ({ key }) => cell(key, "null") },
        { title: "Value", kind: "fill", cell: ({ value }) => cell(value, "tombstone") },
        !selected && { title: "Size", kind: "number", cell: ({ sizeBytes }) => bytes(sizeBytes) },
      ]}
    />
  );
}

export function Records({
  topic,
  isFresh,
  mayWrite,
}: {
  topic: Topic;
  isFresh: boolean;
  mayWrite: boolean;
}): VNode {
  const { query } = useStore(route);
  const criteria = useMemo(() => criteriaOf(query), [JSON.stringify(criteriaOf(query))]);
  const isLive = criteria.from === "live";
  const writes = useStore(produced);
  const [reads, setReads] = useState(0);
  const hasFreshOffsets = useRef(isFresh);
  const browser = useMemo(
    () => new RecordBrowser(topic, criteria, hasFreshOffsets.current),
    [criteria, reads, isLive || writes],
  );
  hasFreshOffsets.current = false;
  const listing = useStore(browser.listing);
  useLayoutEffect(() => {
    void browser.run();
    return () => browser.stop();
  }, [browser]);
  const readAgain = (): void => setReads(reads + 1);
  function apply(chosen: Criteria): void {
    navigate(hrefWith({ ...chosen, record: "" }));
    readAgain();
  }
  const selected = query.get("record") ?? "";
  return (
    <div class="records">
      <section class="panel" aria-label="Records">
        <CriteriaForm criteria={criteria} partitionCount={topic.partitions.length} onApply={apply} />
        <Progress browser={browser} listing={listing} isLive={isLive} />
        {browser.leaderless.length > 0 && (
          <Notice tone="warn">
            {plural(browser.leaderless.length, "partition")} with no leader cannot be read. Start the brokers
            that are down, and read again.
          </Notice>
        )}
        {listing.error && <ErrorNotice error={listing.error} onRetry={readAgain} />}
        {listing.rows.length > 0 ? (
          <Rows rows={listing.rows} selected={selected} />
        ) : (
          <NoRecords listing={listing} criteria={criteria} />
        )}
      </section>
      {selected && <RecordDetail key={selected} topic={topic.name} id={selected} mayWrite={mayWrite} />}
    </div>
  );
}
