import { expect, test } from "vitest";
import { ControllerService } from "../methods.ts";
import { definitionOf } from "./base/wire.ts";
import { deserializeWatchResponse, serializeWatchResponse } from "./watch-response.ts";

const topic = (name, length) => ({
  id: `id-${name}`,
  name,
  partitions: Array.from({ length }, (_, index) => ({
    index,
    leader: index % 3,
    replicas: [1, 2, 3],
    isr: [2],
  })),
});

test.each([
  ["no delta", null],
  ["no topics", { clusterId: "c", controllerId: -1, topics: [], deletedTopicIds: ["gone"] }],
  [
    "topics of many sizes",
    { isSnapshot: true, topics: [0, 1, 100, 101, 1234].map((size) => topic(`t${size}`, size)) },
  ],
])("a response with %s reads back as protobuf's own does", (_, delta) => {
  const { responseSerialize, responseDeserialize } = definitionOf(ControllerService.watch);
  const expected = responseDeserialize(responseSerialize({ delta }));
  expect(responseDeserialize(serializeWatchResponse({ delta }))).toEqual(expected);
  expect(deserializeWatchResponse(responseSerialize({ delta }))).toEqual(expected);
});

test("partitions share their equal lists of brokers", () => {
  const { topics } = deserializeWatchResponse(
    serializeWatchResponse({ delta: { topics: [topic("a", 1), topic("b", 1)] } }),
  ).delta;
  expect(topics[0].partitions[0].replicas).toBe(topics[1].partitions[0].replicas);
});

test("a response that is cut short is refused", () => {
  const bytes = serializeWatchResponse({ delta: { topics: [topic("a", 2)] } });
  for (let length = 1; length < bytes.length; length++)
    expect(() => deserializeWatchResponse(bytes.subarray(0, length))).toThrow();
});
