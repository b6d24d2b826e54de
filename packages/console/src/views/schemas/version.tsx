import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Select, Switch } from "../../components/fields.tsx";
import { Name } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Empty, Loaded } from "../../components/states.tsx";
import type { DiffLine, SchemaReference } from "../../generated/api.ts";
import { ONCE, useQuery } from "../../state/query.ts";
import { href, useParam } from "../../state/route.ts";
import { plural, visible } from "../../text/format.ts";

/** A schema can have tens of thousands of lines, which take a browser seconds to lay out. */
const FIRST_LINES = 1000;
const GROWTH = 4;

interface Props {
  subject: string;
  version: number;
}

function Line({ line: { text, fromLine, toLine }, isDiff }: { line: DiffLine; isDiff: boolean }): VNode {
  const Tag = !isDiff || (fromLine > 0 && toLine > 0) ? "div" : toLine > 0 ? "ins" : "del";
  return (
    <Tag>
      {isDiff && <span data-number={fromLine || ""} />}
      <span data-number={toLine || ""} />
      <code>{visible(text)}</code>
    </Tag>
  );
}

function Lines({ lines, isDiff }: { lines: readonly DiffLine[]; isDiff: boolean }): VNode {
  const [limit, setLimit] = useState(FIRST_LINES);
  return (
    <>
      <div class={isDiff ? "lines diff" : "lines"}>
        {lines.slice(0, limit).map((line, index) => (
          <Line key={index} line={line} isDiff={isDiff} />
        ))}
      </div>
      {lines.length > limit && (
        <footer>
          <button type="button" onClick={() => setLimit(limit * GROWTH)}>
            Show more
          </button>
        </footer>
      )}
    </>
  );
}

function References({ references }: { references: readonly SchemaReference[] }): VNode | null {
  if (references.length === 0) return null;
  return (
    <footer>
      References
      {references.map(({ name, subject, version }) => (
        <Name key={name} text={name} to={`${href("schemas", subject)}?version=${version}`} />
      ))}
    </footer>
  );
}

function SchemaText({ subject, version }: Props): VNode {
  return (
    <Loaded query={useQuery("DescribeSchema", { subject, version, includeFormattedText: true }, ONCE)}>
      {({ schema, formattedText }) => (
        <>
          <Lines
            isDiff={false}
            lines={formattedText.split("\n").map((text, index) => ({ text, fromLine: 0, toLine: index + 1 }))}
          />
          <References references={schema?.references ?? []} />
        </>
      )}
    </Loaded>
  );
}

function Difference({ subject, version, others }: Props & { others: readonly number[] }): VNode {
  const [given, setFrom] = useParam("from");
  const from = given || String(others.findLast((other) => other < version) ?? others[0]);
  const query = useQuery("CompareSchemas", { subject, fromVersion: Number(from), toVersion: version }, ONCE);
  const added = query.data?.lines.filter(({ fromLine }) => fromLine === 0).length ?? 0;
  const removed = query.data?.lines.filter(({ toLine }) => toLine === 0).length ?? 0;
  return (
    <>
      <div class="compare">
        <Select
          label="Compared with"
          value={from}
          options={others.toReversed().map((other) => [String(other), `Version ${other}`])}
          onChange={setFrom}
        />
        {query.data && (
          <span class="faint">
            {plural(added, "line")} added, {removed} removed
          </span>
        )}
      </div>
      <Loaded query={query}>
        {({ lines }) =>
          added + removed > 0 ? (
            <Lines lines={lines} isDiff />
          ) : (
            <Empty title="No difference">These versions differ at most in white space.</Empty>
          )
        }
      </Loaded>
    </>
  );
}

/** One version's text, or how it differs from another. */
export function VersionPanel({ subject, version, all }: Props & { all: readonly number[] }): VNode {
  const [view, setView] = useParam("view");
  const others = all.filter((other) => other !== version);
  const views = others.length > 0 && (
    <Switch
      label="Show the version as"
      value={view}
      onChange={setView}
      options={[
        ["", "Schema"],
        ["difference", "Difference"],
      ]}
    />
  );
  return (
    <Panel title={`Version ${version}`} actions={views}>
      {view === "difference" && others.length > 0 ? (
        <Difference subject={subject} version={version} others={others} />
      ) : (
        <SchemaText subject={subject} version={version} />
      )}
    </Panel>
  );
}
