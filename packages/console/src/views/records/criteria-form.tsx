import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { Checkbox, Input, Search, Select } from "../../components/fields.tsx";
import { localTime } from "../../text/format.ts";
import type { Criteria } from "./criteria.ts";

const STARTS = [
  ["", "Newest"],
  ["oldest", "Oldest"],
  ["offset", "Offset"],
  ["time", "Time"],
  ["live", "Live tail"],
] as const;
const SEARCHED_PARTS = [
  ["", "Anywhere"],
  ["key", "Key"],
  ["value", "Value"],
  ["header", "Header"],
] as const;
const MATCH_KINDS = [
  ["", "Contains"],
  ["equals", "Equals"],
  ["pattern", "Matches regex"],
] as const;

const YEAR_9999_MS = Date.UTC(9999, 0);

/** The address holds milliseconds, so a link means the same in every zone. What is no date stays a number. */
const toInput = (timeMs: string): string =>
  timeMs === "" || Number(timeMs) > YEAR_9999_MS
    ? timeMs
    : localTime(Number(timeMs)).slice(0, 19).replace(" ", "T");
const withInputTime = (criteria: Criteria): Criteria => ({ ...criteria, time: toInput(criteria.time) });

export function CriteriaForm({
  criteria,
  partitionCount,
  onApply,
}: {
  criteria: Criteria;
  partitionCount: number;
  onApply(criteria: Criteria): void;
}): VNode {
  const [draft, setDraft] = useState(withInputTime(criteria));
  useLayoutEffect(() => setDraft(withInputTime(criteria)), [criteria]);
  const bind = (name: keyof Criteria): { value: string; onChange(value: string): void } => ({
    value: draft[name],
    onChange: (value) => setDraft((old) => ({ ...old, [name]: value })),
  });
  const isNumber = /^\d+$/.test(draft.time);
  function apply(event: Event): void {
    event.preventDefault();
    onApply({
      ...draft,
      offset: draft.from === "offset" ? draft.offset : "",
      time: draft.from === "time" ? String(isNumber ? draft.time : new Date(draft.time).getTime()) : "",
      header: draft.in === "header" ? draft.header : "",
    });
  }
  return (
    <form class="criteria" onSubmit={apply}>
      <Select label="From" options={STARTS} {...bind("from")} />
      {draft.from === "offset" && <Input label="Offset" type="number" min={0} required {...bind("offset")} />}
      {draft.from === "time" && (
        <Input label="Time" type={isNumber ? "text" : "datetime-local"} step={1} required {...bind("time")} />
      )}
      <Input
        label="Partition"
        type="number"
        min={0}
        max={partitionCount - 1}
        placeholder="All"
        {...bind("partition")}
      />
      <Select label="Look in" options={SEARCHED_PARTS} {...bind("in")} />
      {draft.in === "header" && <Input label="Header name" required {...bind("header")} />}
      <Select label="Test" options={MATCH_KINDS} {...bind("test")} />
      <Search label="Text to find" {...bind("text")} />
      <Checkbox label="Committed only" {...bind("committed")} />
      <button type="submit">Read</button>
    </form>
  );
}
