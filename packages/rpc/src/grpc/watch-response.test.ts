import { expect, test } from "vitest";
import { ControllerService } from "../methods.ts";
import { definitionOf } from "./base/wire.ts";
import { serializeWatchResponse } from "./watch-response.ts";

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
  ["no topics", { clusterId: "c", topics: [], deletedTopicIds: ["gone"] }],
  [
    "topics of many sizes",
    { isSnapshot: true, topics: [0, 1, 100, 101, 1234].map((size) => topic(`t${size}`, size)) },
  ],
])("a response with %s reads back as protobuf's own does", (_, delta) => {
  const { responseSerialize, responseDeserialize } = definitionOf(ControllerService.watch);
  expect(responseDeserialize(serializeWatchResponse({ delta }))).toEqual(
    responseDeserialize(responseSerialize({ delta })),
  );
});
