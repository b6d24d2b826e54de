import { expect, test } from "vitest";
import {
  ApiVersions,
  decodeRequestFrame,
  decodeResponseFrame,
  encodeRequestFrame,
  encodeResponseFrame,
  Fetch,
  frameResponseBody,
  Heartbeat,
  joinParts,
  Produce,
} from "./index.ts";

const header = { correlationId: 7, clientId: "c" };

test("a flexible request header keeps its classic client id and gains tags", () => {
  const frame = encodeRequestFrame(Heartbeat, { ...header, apiVersion: 4 }, { groupId: "g" });
  expect(frame.toString("hex")).toBe(
    "00000015" + "000c0004" + "00000007" + "000163" + "00" + "0267" + "00000000" + "010000",
  );
  const { body, ...rest } = decodeRequestFrame(frame.subarray(4));
  expect(rest).toEqual({ ...header, apiKey: 12, apiVersion: 4 });
  expect(Heartbeat.request.decode(body, 4).groupId).toBe("g");
});

test("the header of an unknown version is still read", () => {
  expect(decodeRequestFrame(Buffer.from("0012006300000007ffff", "hex"))).toMatchObject({
    apiKey: 18,
    apiVersion: 99,
    correlationId: 7,
  });
});

test("an ApiVersions reply has the classic header in every version", () => {
  expect(frameResponseBody(ApiVersions, 3, 7, Buffer.of(9)).toString("hex")).toBe("000000050000000709");
  expect(frameResponseBody(Heartbeat, 4, 7, Buffer.of(9)).toString("hex")).toBe("00000006000000070009");
});

test("records are parts of their own, neither read nor copied", () => {
  const region = { length: 1000, path: "segment" };
  const inMemory = Buffer.from("batch");
  const partitions = [{ records: region }, ...new Array(50).fill({}), { records: inMemory }];
  const parts = encodeResponseFrame(Fetch, 12, 7, { responses: [{ topic: "t", partitions }] });
  expect(parts[1]).toBe(region);
  expect(parts[3]).toBe(inMemory);
  expect(() => joinParts(parts)).toThrow(TypeError);

  const frame = joinParts(parts.with(1, Buffer.alloc(1000)));
  expect(frame.readInt32BE()).toBe(frame.length - 4);
  const { correlationId, response } = decodeResponseFrame(Fetch, 12, frame.subarray(4));
  expect(correlationId).toBe(7);
  expect(response.responses[0].partitions.map(({ records }) => records.length)).toEqual([
    1000,
    ...new Array(50).fill(0),
    5,
  ]);
});

test("decoded records are a view of the frame", () => {
  const body = Produce.request.encode({ topicData: [{ partitionData: [{ records: Buffer.of(1) }] }] }, 7);
  const { records } = Produce.request.decode(body, 7).topicData[0].partitionData[0];
  body.fill(9);
  expect(records).toEqual(Buffer.of(9));
});
