import fc from "fast-check";
import { expect, test } from "vitest";
import { APIS, ErrorCode, errorResponse, Fetch, Produce } from "../index.ts";
import { arbitraryMessage, versionsOf } from "../testing.ts";

const CODE = ErrorCode.REQUEST_TIMED_OUT;

function filled(fields) {
  return Object.fromEntries(
    fields.flatMap(([name, type, options]) => {
      if (typeof type !== "string") return [[name, options?.array ? [filled(type)] : filled(type)]];
      return options?.array ? [[name, [type === "string" ? "x" : 1]]] : [];
    }),
  );
}

test.each(APIS)("$name can be failed in every version, and the client sees the code", (api) => {
  for (const version of versionsOf(api)) {
    const fail = (message) => {
      const request = api.request.decode(api.request.encode(message, version), version);
      return api.response.decode(
        api.response.encode(errorResponse(api, request, CODE, "why", version), version),
        version,
      );
    };
    // DescribeLogDirs has nowhere to put an error before version 3.
    const canTell = api.name !== "DescribeLogDirs" || version >= 3;
    expect(/rrorCode":7\b/.test(JSON.stringify(fail(filled(api.request.fields)))), `version ${version}`).toBe(
      canTell,
    );
    for (const message of fc.sample(arbitraryMessage(api.request, version), { seed: 1, numRuns: 5 })) {
      expect(() => fail(message)).not.toThrow();
    }
  }
});

test("a failed produce has an entry for each partition, in order, with offset -1", () => {
  const request = {
    topicData: [
      { name: "b", partitionData: [{ index: 2 }, { index: 0 }] },
      { name: "a", partitionData: [] },
    ],
  };
  const failed = { baseOffset: -1, errorCode: CODE, errorMessage: null };
  expect(errorResponse(Produce, request, CODE).responses).toEqual([
    {
      name: "b",
      partitionResponses: [
        { index: 2, ...failed },
        { index: 0, ...failed },
      ],
    },
    { name: "a", partitionResponses: [] },
  ]);
});

test("a failed fetch has empty records, never null", () => {
  const response = errorResponse(Fetch, { topics: [{ topic: "t", partitions: [{ partition: 1 }] }] }, CODE);
  expect(
    Fetch.response.decode(Fetch.response.encode(response, 11), 11).responses[0].partitions[0].records,
  ).toEqual(Buffer.alloc(0));
});
