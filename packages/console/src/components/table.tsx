import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { count } from "../text/format.ts";
import { Name } from "./labels.tsx";

export interface Column<Row> {
  /** Empty for a column of buttons. */
  readonly title: string;
  cell(row: Row): ComponentChildren;
  sortBy?(row: Row): string | number | undefined;
  /** A "number" is set to the right, and "fill" takes the width that is left. */
  readonly kind?: "number" | "fill";
}

interface Props<Row> {
  label: string;
  rows: readonly Row[];
  columns: readonly (Column<Row> | false)[];
  keyOf(row: Row): string | number;
  empty?: VNode;
  pageSize?: number;
  selectedKey?: string;
}

const collator = new Intl.Collator("en", { numeric: true });

export function numberColumn<Row>(
  title: string,
  value: (row: Row) => number | undefined,
  format: (value: number | undefined) => string = count,
): Column<Row> {
  return { title, kind: "number", sortBy: value, cell: (row) => format(value(row)) };
}

export function nameColumn<Row>(title: string, value: (row: Row) => string | undefined): Column<Row> {
  return { title, sortBy: value, cell: (row) => <Name text={value(row) ?? ""} /> };
}

type TopicPartition = { readonly topic: string; readonly partition: number };

export const partitionName = ({ topic, partition }: TopicPartition): string => `${topic}-${partition}`;

export const PARTITION_COLUMN: Column<TopicPartition> = {
  title: "Partition",
  kind: "fill",
  cell: (row) => <Name text={partitionName(row)} />,
};

function compare(a: string | number = -1, b: string | number = -1): number {
  return typeof a === "number" && typeof b === "number" ? a - b : collator.compare(String(a), String(b));
}

/** Draws one page at a time, so its cost does not grow with the rows. */
export function Table<Row>({
  label,
  rows,
  columns,
  keyOf,
  empty,
  pageSize = 50,
  selectedKey,
}: Props<Row>): VNode {
  const [order, setOrder] = useState({ title: "", sign: 1 });
  const [wantedPage, setPage] = useState(0);
  if (rows.length === 0 && empty) return empty;

  const shown = columns.filter((column) => column !== false);
  const sortBy = shown.find(({ title }) => title === order.title)?.sortBy;
  const sorted = sortBy ? rows.toSorted((a, b) => order.sign * compare(sortBy(a), sortBy(b))) : rows;
  const lastPage = Math.max(Math.ceil(rows.length / pageSize) - 1, 0);
  const page = Math.min(wantedPage, lastPage);
  const first = page * pageSize;
  const classOf = ({ title, kind }: Column<Row>): string | undefined => (title === "" ? "buttons" : kind);

  function heading(column: Column<Row>): VNode {
    const { title, kind } = column;
    const isSorted = title !== "" && title === order.title;
    const sort = (): void => {
      setOrder({ title, sign: isSorted ? -order.sign : kind === "number" ? -1 : 1 });
      setPage(0);
    };
    return (
      <th
        key={title}
        scope="col"
        class={classOf(column)}
        aria-sort={isSorted ? (order.sign > 0 ? "ascending" : "descending") : undefined}
      >
        {column.sortBy ? (
          <button type="button" onClick={sort}>
            {title}
          </button>
        ) : (
          title || <span class="unseen">Actions</span>
        )}
      </th>
    );
  }

  return (
    <>
      <div class="scroller">
        <table aria-label={label}>
          <thead>
            <tr>{shown.map(heading)}</tr>
          </thead>
          <tbody>
            {sorted.slice(first, first + pageSize).map((row) => (
              <tr key={keyOf(row)} class={keyOf(row) === selectedKey ? "selected" : undefined}>
                {shown.map((column) => (
                  <td key={column.title} class={classOf(column)} data-title={column.title}>
                    {column.cell(row)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {lastPage > 0 && (
        <footer>
          <span>
            {count(first + 1)} to {count(Math.min(first + pageSize, rows.length))} of {count(rows.length)}
          </span>
          <div class="actions">
            <button type="button" disabled={page === 0} onClick={() => setPage(page - 1)}>
              Previous
            </button>
            <button type="button" disabled={page === lastPage} onClick={() => setPage(page + 1)}>
              Next
            </button>
          </div>
        </footer>
      )}
    </>
  );
}
