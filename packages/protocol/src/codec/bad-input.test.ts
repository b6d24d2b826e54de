import { expect, test } from "vitest";
import {
  DescribeGroups,
  decodeRequest,
  Fetch,
  Heartbeat,
  MAX_REQUEST_ELEMENTS,
  MalformedMessageError,
  Metadata,
  OffsetFetch,
  Reader,
  SaslAuthenticate,
  Writer,
} from "../index.ts";

const w = () => new Writer();

test.each([
  ["a false count", Metadata, 1, w().int32(2 ** 31 - 1), /cannot fit/],
  ["a false compact count", Metadata, 9, w().unsignedVarint(2 ** 32 - 1), /cannot fit/],
  ["a false length of bytes", SaslAuthenticate, 0, w().int32(2 ** 31 - 1), /are needed/],
  ["an endless varint", Metadata, 9, w().raw(Buffer.alloc(20, 0x80)), /varint/],
  ["a null for a required array", DescribeGroups, 0, w().int32(-1), /is null/],
  ["a null for a required string", Heartbeat, 0, w().int16(-1), /is null/],
  ["a compact string over the limit", Heartbeat, 4, w().bytes(Buffer.alloc(40_000, 97), true), /over 32767/],
  [
    "a string that would grow past the limit",
    Heartbeat,
    0,
    w().int16(20_000).raw(Buffer.alloc(20_000, 0xff)),
    /not UTF-8/,
  ],
  ["a version that has no codec", Heartbeat, 99, w(), /not 99/],
])("%s is refused", (_, api, version, writer, message) => {
  const decode = () => decodeRequest(api, version, writer.toBuffer());
  expect(decode).toThrow(MalformedMessageError);
  expect(decode).toThrow(message);
});

test("millions of one-byte elements are refused before any is built", () => {
  const body = w().count(5_000_000, true).raw(Buffer.alloc(5_000_002, 1)).toBuffer();
  expect(() => decodeRequest(DescribeGroups, 5, body)).toThrow(/at byte 4: it has over 250000 elements/);
});

test("the bound on elements counts all levels together", () => {
  const topic = { partitionIndexes: new Array(MAX_REQUEST_ELEMENTS / 2).fill(0) };
  const decode = (topics) => decodeRequest(OffsetFetch, 1, OffsetFetch.request.encode({ topics }, 1));
  expect(decode([topic]).topics).toHaveLength(1);
  expect(() => decode([topic, topic])).toThrow(/elements/);
});

test("a tagged field cannot read past its own size", () => {
  const bytes = Fetch.request.encode({ clusterId: "abc" }, 12);
  bytes[bytes.length - 5] = 2;
  expect(() => decodeRequest(Fetch, 12, bytes)).toThrow(/3 bytes are needed and 1 remain/);
});

test("a value that its type cannot hold is not written", () => {
  for (const write of [
    () => w().int16(40_000),
    () => w().int64(Number.NaN),
    () => w().uuid("short"),
    () => w().string("é".repeat(20_000)),
  ]) {
    expect(write).toThrow(RangeError);
  }
  expect(() => new Reader(Buffer.alloc(4)).raw(-1)).toThrow(MalformedMessageError);
});
