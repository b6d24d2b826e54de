import { ok, strictEqual } from "node:assert";
import { crc32 } from "node:zlib";
import {
  Batch,
  buildBatch,
  COMPRESSIONS,
  compress,
  type NewRecord,
  ProduceChecker,
  type ProduceRules,
  readBatch,
} from "@millrace/records";
import { altered, legacyMessage, withPayload } from "@millrace/records/testing";
import type { Dice } from "../../simulation/world/dice.ts";
import { mutate } from "../mutate.ts";
import type { Target } from "../target.ts";

const INPUTS = 500;
const NOW_MS = Date.UTC(2030, 0, 1);

function recordsOf(dice: Dice): (NewRecord & { key: Buffer | null; value: Buffer | null })[] {
  const bytes = (): Buffer | null =>
    dice.pick([null, dice.bytes(dice.between(0, 20)), Buffer.alloc(dice.between(0, 500), "ab")]);
  return Array.from({ length: dice.between(1, 5) }, () => ({
    key: bytes(),
    value: bytes(),
    timestamp: NOW_MS - dice.between(0, 1000),
    headers: dice.chance(0.3) ? [{ key: "h", value: bytes() }] : [],
  }));
}

/** Its length and CRC are made right again, so that the damage reaches the parser. */
function legacySet(dice: Dice): Buffer {
  const magic = dice.pick([0, 1] as const);
  const damage = (message: Buffer): Buffer => {
    const copy = Buffer.concat([message.subarray(0, 17), mutate(dice, message.subarray(17))]);
    copy.writeInt32BE(copy.length - 12, 8);
    copy.writeUInt32BE(crc32(copy.subarray(16)), 12);
    return copy;
  };
  const messages = recordsOf(dice).map(({ key, value }) =>
    legacyMessage(magic, { key: key ?? undefined, value, timestamp: NOW_MS }),
  );
  const inner = Buffer.concat(messages.map((message) => (dice.chance(0.2) ? damage(message) : message)));
  const compression = dice.pick(["none", "gzip", "snappy", "lz4"] as const);
  if (compression === "none") return inner;
  const wrapper = legacyMessage(magic, { value: compress(compression, inner), compression });
  return dice.chance(0.5) ? damage(wrapper) : wrapper;
}

/** Damage goes into one layer, and the layers around it are made sound again. */
function inputOf(dice: Dice): Buffer {
  const compression = dice.pick(COMPRESSIONS);
  const plain = buildBatch(recordsOf(dice));
  const payload = plain.subarray(Batch.HEADER_BYTES);
  const packed = (bytes: Buffer): Buffer => (compression === "none" ? bytes : compress(compression, bytes));
  const whole = (): Buffer => withPayload(plain, packed(payload), compression);
  return dice.pick<() => Buffer>([
    () => mutate(dice, whole()),
    () =>
      altered(whole(), (copy) => mutate(dice, copy.subarray(21, Batch.HEADER_BYTES)).copy(copy, 21, 0, 40)),
    () => withPayload(plain, mutate(dice, packed(payload)), compression),
    () => withPayload(plain, packed(mutate(dice, payload)), compression),
    () => legacySet(dice),
  ])();
}

function rulesOf(dice: Dice): ProduceRules {
  return {
    maxMessageBytes: 1024 * 1024,
    compacted: dice.chance(0.1),
    timestampType: dice.pick(["CreateTime", "LogAppendTime"] as const),
    timestampBeforeMaxMs: Number.MAX_SAFE_INTEGER,
    timestampAfterMaxMs: 3_600_000,
    compressionType: dice.pick(["producer", "producer", "producer", "uncompressed", "lz4"] as const),
  };
}

/** The check of produced batches never throws, and whatever it accepts can be read back whole. */
export const batches: Target = async (dice, trying) => {
  const checker = new ProduceChecker();
  for (let count = 0; count < INPUTS; count++) {
    const input = inputOf(dice);
    trying(() => input.toString("hex"));
    const verdict = await checker.check(Buffer.from(input), rulesOf(dice), dice.pick([2, 9, 9, 9]), NOW_MS);
    if (!verdict.ok) continue;
    const { batch } = verdict;
    ok(Batch.hasValidCrc(batch, 0));
    strictEqual(Batch.size(batch, 0), batch.length);
    Batch.setBaseOffset(batch, 0, 0);
    const records = readBatch(batch);
    strictEqual(records.length, Batch.lastOffset(batch, 0) + 1);
    ok(records.every(({ offset }, index) => offset === index));
  }
  await checker.close();
};
