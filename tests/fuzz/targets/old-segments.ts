import { deepStrictEqual, ok, strictEqual } from "node:assert";
import { buildBatch, compress, readRecords, wholeBatchesEnd } from "@millrace/records";
import { legacyMessage } from "@millrace/records/testing";
import { OperatingFault } from "@millrace/runtime";
import { ManualClock } from "@millrace/runtime/testing";
import { convertOldMessages, findOldMessages, readWhole, withFile } from "@millrace/storage";
import { MemoryDisk } from "@millrace/storage/testing";
import type { TestRandom } from "../../harness/test-random.ts";
import { mutate } from "../mutate.ts";
import { damagedMessage } from "./batches.ts";
import type { Target } from "./target.ts";

const INPUTS = 200;
const DIR = "/logs/orders-0";
const SEGMENT = `${DIR}/${"0".repeat(20)}.log`;

interface Segment {
  readonly bytes: Buffer;
  /** Undefined once it has been damaged. */
  readonly offsets: number[] | undefined;
}

/** Plain and compressed messages of both old formats among v2 batches, with the gaps of compaction. */
function segmentOf(random: TestRandom): Segment {
  const offsets: number[] = [];
  const damageChance = random.pick([0, 0.2]);
  let isDamaged = false;
  const maybe = (damage: typeof damagedMessage, bytes: Buffer): Buffer => {
    if (!random.chance(damageChance)) return bytes;
    isDamaged = true;
    return damage(random, bytes);
  };
  const entries = Array.from({ length: random.between(1, 5) }, () => {
    const first = (offsets.at(-1) ?? -1) + random.between(1, 3);
    const magic = random.pick([0, 1, 1, 2] as const);
    const compression = magic === 2 ? "none" : random.pick(["none", "gzip", "snappy", "lz4"] as const);
    const own = compression === "none" ? [first] : [first, first + random.between(1, 4)];
    offsets.push(...own);
    const value = random.pick([null, random.bytes(random.between(0, 40))]);
    if (magic === 2) return buildBatch([{ value }], { baseOffset: first, partitionLeaderEpoch: 1 });
    const base = magic === 1 && compression !== "none" ? first : 0;
    const set = Buffer.concat(
      own.map((offset) =>
        maybe(damagedMessage, legacyMessage(magic, { offset: offset - base, value, timestamp: offset })),
      ),
    );
    if (compression === "none") return set;
    const fields = { offset: own.at(-1), compression, value: compress(compression, maybe(mutate, set)) };
    return maybe(damagedMessage, legacyMessage(magic, fields));
  });
  const bytes = maybe(mutate, Buffer.concat(entries));
  return { bytes, offsets: isDamaged ? undefined : offsets };
}

/** A segment is converted whole, or refused with the one kind of error that is printed, and then left as it was. */
export const oldSegments: Target = async (random, trying) => {
  for (let count = 0; count < INPUTS; count++) {
    const { bytes, offsets } = segmentOf(random);
    trying(() => bytes.toString("hex"));
    const clock = new ManualClock();
    const files = new MemoryDisk(clock).mount();
    files.makeFolder(DIR);
    withFile(files, SEGMENT, "replace", (file) => file.write(bytes, 0));
    const found = findOldMessages(files, DIR, { isThorough: true });
    try {
      const { segments } = await clock.run(convertOldMessages(files, DIR));
      strictEqual(segments, found?.segments.length ?? 0);
    } catch (error) {
      ok(
        error instanceof OperatingFault && offsets === undefined,
        error instanceof Error ? error : undefined,
      );
      deepStrictEqual(readWhole(files, SEGMENT), bytes);
      continue;
    }
    strictEqual(findOldMessages(files, DIR, { isThorough: true }), undefined);
    if (offsets === undefined) continue;
    const converted = readWhole(files, SEGMENT) ?? Buffer.alloc(0);
    strictEqual(wholeBatchesEnd(converted, 0), converted.length);
    deepStrictEqual(
      [...readRecords(converted)].map(({ offset }) => offset),
      offsets,
    );
  }
};
