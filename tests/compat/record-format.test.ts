import { createHash } from "node:crypto";
import {
  Batch,
  buildBatch,
  buildEndTxnMarker,
  COMPRESSIONS,
  compressionOf,
  filterBatch,
  murmur2,
  ProduceValidator,
  partitionForKey,
  readBatch,
  readEndTxnMarker,
} from "@millrace/records";
import { expect, test } from "vitest";
import { compileJava, runJava } from "../harness/java/index.ts";

const NOW = 1_800_000_000_000;
const noise = (bytes) => createHash("shake256", { outputLength: bytes }).update("seed").digest();
// Several blocks in every codec, some of which do not compress.
const RECORDS = [
  {
    key: Buffer.from("a"),
    value: noise(150_000),
    timestamp: NOW,
    headers: [{ key: "größe", value: noise(3) }],
  },
  { key: null, value: Buffer.alloc(200_000, "text "), timestamp: NOW - 2 ** 33, headers: [] },
  { key: Buffer.alloc(0), value: null, timestamp: NOW + 5, headers: [{ key: "", value: null }] },
];
const RULES = {
  maxMessageBytes: 1 << 20,
  compacted: false,
  timestampType: "CreateTime",
  timestampBeforeMaxMs: 2 ** 63,
  timestampAfterMaxMs: 2 ** 63,
  compressionType: "producer",
};

async function askKafka(lines) {
  const program = await compileJava(new URL("programs/RecordFormat.java", import.meta.url));
  return (await runJava(program, [], { input: lines.join("\n") })).stdout.trimEnd().split("\n");
}

const hex = (bytes) => bytes?.toString("hex") ?? "-";
const digest = (text) => (text.length > 100 ? createHash("sha256").update(text).digest("hex") : text);
const show = ({ offset, timestamp, key, value, headers }) =>
  digest(
    [
      offset,
      timestamp,
      hex(key),
      hex(value),
      ...headers.map((header) => `${header.key}=${hex(header.value)}`),
    ].join(),
  );
const numbered = (base) => RECORDS.map((record, index) => ({ ...record, offset: base + index }));

test("Kafka reads our batches in every codec: whole, compacted and emptied", async () => {
  const cases = COMPRESSIONS.flatMap((compression) => {
    const batch = buildBatch(RECORDS, {
      compression,
      baseOffset: 40,
      producerId: 7,
      producerEpoch: 2,
      baseSequence: 11,
      transactional: true,
    });
    const header = `42 7 2 11 true ${NOW + 5}`;
    const records = numbered(40).map(show);
    return [
      [batch, [compression, header, -1, ...records]],
      [
        filterBatch(batch, 0, ({ offset }) => offset > 40, { deleteHorizonMs: NOW + 99 }),
        [compression, header, NOW + 99, ...records.slice(1)],
      ],
      [filterBatch(batch, 0, () => false, { keepEmpty: true }), ["none", header, -1]],
    ];
  });
  const answers = await askKafka(cases.map(([batch]) => `read ${hex(batch)}`));
  expect(answers.map((line) => line.split(" ").map(digest).join(" "))).toEqual(
    cases.map(([, words]) => words.join(" ")),
  );
});

test("Kafka's batches and legacy message sets in every codec are accepted and read the same", async () => {
  const formats = [0, 1, 2].flatMap((magic) =>
    COMPRESSIONS.filter((codec) => magic === 2 || codec !== "zstd").map((codec) => [magic, codec]),
  );
  const answers = await askKafka(
    formats.map(([magic, codec]) => `write ${hex(buildBatch(RECORDS))} ${magic} ${codec}`),
  );
  for (const [index, [magic, codec]] of formats.entries()) {
    const sent = Buffer.from(answers[index], "hex");
    expect(Batch.magic(sent, 0)).toBe(magic);
    const result = await new ProduceValidator().check(sent, RULES, magic === 2 ? 11 : 2, NOW);
    expect(result.errorMessage).toBeUndefined();
    expect(compressionOf(result.batch, 0)).toBe(codec);
    const expected = numbered(0).map((record) => ({
      ...record,
      timestamp: magic === 0 ? -1 : record.timestamp,
      headers: magic === 2 ? record.headers : [],
    }));
    expect(readBatch(result.batch).map(show)).toEqual(expected.map(show));
  }
});

test("transaction markers are byte for byte Kafka's", async () => {
  const answers = await askKafka(["marker COMMIT", "marker ABORT"]);
  const marker = {
    baseOffset: 40,
    timestamp: 1000,
    partitionLeaderEpoch: 3,
    producerId: 7,
    producerEpoch: 2,
    coordinatorEpoch: 9,
  };
  expect([true, false].map((committed) => hex(buildEndTxnMarker({ ...marker, committed })))).toEqual(answers);
  expect(answers.map((line) => readEndTxnMarker(Buffer.from(line, "hex")).committed)).toEqual([true, false]);
});

test("a key goes to the partition that the Java producer picks", async () => {
  const keys = Array.from({ length: 200 }, (_, length) => noise(400).subarray(length, 2 * length));
  expect(keys.map((key) => `${murmur2(key)} ${partitionForKey(key, 97)}`)).toEqual(
    await askKafka(keys.map((key) => `hash ${hex(key)}`)),
  );
});
