import { ok, strictEqual } from "node:assert";
import { crc32 } from "node:zlib";
import {
  Batch,
  buildBatch,
  COMPRESSIONS,
  compress,
  type NewRecord,
  type ProduceRules,
  ProduceValidator,
  readBatch,
} from "@millrace/records";
import { altered, legacyMessage, withPayload } from "@millrace/records/testing";
import type { TestRandom } from "../../harness/test-random.ts";
import { mutate } from "../mutate.ts";
import type { Target } from "./target.ts";

const INPUTS = 500;
const NOW_MS = Date.UTC(2030, 0, 1);

function recordsOf(random: TestRandom): (NewRecord & { key: Buffer | null; value: Buffer | null })[] {
  const bytes = (): Buffer | null =>
    random.pick([null, random.bytes(random.between(0, 20)), Buffer.alloc(random.between(0, 500), "ab")]);
  return Array.from({ length: random.between(1, 5) }, () => ({
    key: bytes(),
    value: bytes(),
    timestamp: NOW_MS - random.between(0, 1000),
    headers: random.chance(0.3) ? [{ key: "h", value: bytes() }] : [],
  }));
}

/** Its length and CRC are made right again, so that the damage reaches the parser. */
export function damagedMessage(random: TestRandom, message: Buffer): Buffer {
  const copy = Buffer.concat([message.subarray(0, 17), mutate(random, message.subarray(17))]);
  copy.writeInt32BE(copy.length - 12, 8);
  copy.writeUInt32BE(crc32(copy.subarray(16)), 12);
  return copy;
}

function legacySet(random: TestRandom): Buffer {
  const magic = random.pick([0, 1] as const);
  const damage = (message: Buffer): Buffer => damagedMessage(random, message);
  const messages = recordsOf(random).map(({ key, value }) =>
    legacyMessage(magic, { key: key ?? undefined, value, timestamp: NOW_MS }),
  );
  const inner = Buffer.concat(messages.map((message) => (random.chance(0.2) ? damage(message) : message)));
  const compression = random.pick(["none", "gzip", "snappy", "lz4"] as const);
  if (compression === "none") return inner;
  const wrapper = legacyMessage(magic, { value: compress(compression, inner), compression });
  return random.chance(0.5) ? damage(wrapper) : wrapper;
}

/** Damage goes into one layer, and the layers around it are made sound again. */
function inputOf(random: TestRandom): Buffer {
  const compression = random.pick(COMPRESSIONS);
  const plain = buildBatch(recordsOf(random));
  const payload = plain.subarray(Batch.HEADER_BYTES);
  const packed = (bytes: Buffer): Buffer => (compression === "none" ? bytes : compress(compression, bytes));
  const whole = (): Buffer => withPayload(plain, packed(payload), compression);
  return random.pick<() => Buffer>([
    () => mutate(random, whole()),
    () =>
      altered(whole(), (copy) => mutate(random, copy.subarray(21, Batch.HEADER_BYTES)).copy(copy, 21, 0, 40)),
    () => withPayload(plain, mutate(random, packed(payload)), compression),
    () => withPayload(plain, packed(mutate(random, payload)), compression),
    () => legacySet(random),
  ])();
}

function rulesOf(random: TestRandom): ProduceRules {
  return {
    maxMessageBytes: 1024 * 1024,
    compacted: random.chance(0.1),
    timestampType: random.pick(["CreateTime", "LogAppendTime"] as const),
    timestampBeforeMaxMs: Number.MAX_SAFE_INTEGER,
    timestampAfterMaxMs: 3_600_000,
    compressionType: random.pick(["producer", "producer", "producer", "uncompressed", "lz4"] as const),
  };
}

/** The check of produced batches never throws, and whatever it accepts can be read back whole. */
export const batches: Target = async (random, trying) => {
  const checker = new ProduceValidator();
  for (let count = 0; count < INPUTS; count++) {
    const input = inputOf(random);
    trying(() => input.toString("hex"));
    const result = await checker.check(
      Buffer.from(input),
      rulesOf(random),
      random.pick([2, 9, 9, 9]),
      NOW_MS,
    );
    if (!result.ok) continue;
    const { batch } = result;
    ok(Batch.hasValidCrc(batch, 0));
    strictEqual(Batch.size(batch, 0), batch.length);
    Batch.setBaseOffset(batch, 0, 0);
    const records = readBatch(batch);
    strictEqual(records.length, Batch.lastOffset(batch, 0) + 1);
    ok(records.every(({ offset }, index) => offset === index));
  }
  await checker.close();
};
