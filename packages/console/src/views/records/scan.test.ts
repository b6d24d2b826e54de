import fc from "fast-check";
import { expect, test } from "vitest";
import { PAGE_ROWS, type Reader, Scan } from "./scan.ts";

function topicOf(entries: { partition: number; matches: boolean }[], value = "", partitionCount = 4) {
  const ends = Array(partitionCount).fill(0);
  const records = entries.map(({ partition, matches }, timestampMs) => ({
    topic: "t",
    partition,
    offset: ends[partition]++,
    timestampMs,
    value,
    headers: [],
    matches,
  }));
  let readCount = 0;
  const read: Reader = async function* (ranges) {
    const scanned = records.filter(({ partition, offset }) =>
      ranges.some(
        (range) => range.partition === partition && range.startOffset <= offset && offset < range.endOffset,
      ),
    );
    readCount += scanned.length;
    yield { records: scanned.filter(({ matches }) => matches), progress: [], scannedRecords: scanned.length };
  };
  return {
    records,
    read,
    readCount: () => readCount,
    spans: ends.map((to, partition) => ({ partition, from: 0, to })),
  };
}

test("each page holds exactly the next matches by time, however the partitions are filled", async () => {
  const entry = fc.record({
    partition: fc.constantFrom(0, 0, 0, 0, 0, 0, 1, 2),
    matches: fc.constantFrom(true, true, true, false),
  });
  const property = fc.asyncProperty(
    fc.array(entry, { maxLength: 900, size: "max" }),
    fc.constantFrom("forward", "backward"),
    async (entries, direction) => {
      const { records, read, spans } = topicOf(entries);
      const times = records.filter(({ matches }) => matches).map(({ timestampMs }) => timestampMs);
      if (direction === "backward") times.reverse();
      const scan = new Scan(spans, direction);
      for (let pages = 1; scan.hasMore; pages++) {
        if (pages > 1) scan.addPage();
        await scan.fill(read, () => {});
        expect(scan.rows.map(({ timestampMs }) => timestampMs)).toEqual(times.slice(0, pages * PAGE_ROWS));
      }
      expect([scan.rows.length, scan.scannedOffsets]).toEqual([times.length, records.length]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a wide topic shows records before all its partitions are read, and ends with the newest", async () => {
  const entries = Array.from({ length: 2000 }, (_, index) => ({ partition: index % 1000, matches: true }));
  const { records, read, readCount, spans } = topicOf(entries, "", 1000);
  const scan = new Scan(spans, "backward");
  let readAtFirstRows = 0;
  await scan.fill(read, () => {
    if (scan.rows.length > 0) readAtFirstRows ||= readCount();
  });
  expect(readAtFirstRows).toBe(200);
  const newest = records.slice(-PAGE_ROWS).reverse();
  expect(scan.rows.map(({ timestampMs }) => timestampMs)).toEqual(
    newest.map(({ timestampMs }) => timestampMs),
  );
});

test("a page of large records ends early", async () => {
  const { read, readCount, spans } = topicOf(
    Array(500).fill({ partition: 0, matches: true }),
    "A".repeat(1 << 20),
  );
  const scan = new Scan(spans, "backward");
  await scan.fill(read, () => {});
  expect([scan.rows.length, readCount(), scan.hasMore]).toEqual([10, 10, true]);
});
