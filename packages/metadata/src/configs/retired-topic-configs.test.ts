import { expect, test } from "vitest";
import { editConfigs } from "./alter.ts";
import { describeTopicConfigs, NO_LAYERS, resolveTopicConfig } from "./resolve.ts";

const OLD = {
  "message.downconversion.enable": "false",
  "message.format.version": "0.10.2-IV0",
  "message.timestamp.difference.max.ms": "5",
};

test("an adopted topic's old configs are described, and can be sent back", () => {
  const own = describeTopicConfigs(OLD, NO_LAYERS, 1).filter(({ name }) => name in OLD);
  const edits = own.map(({ name, value }) => ({ name, value, operation: 0 }));
  expect(editConfigs("topic", {}, edits)).toEqual({ values: OLD });
  expect(describeTopicConfigs({}, NO_LAYERS, 1).filter(({ name }) => name in OLD)).toEqual([]);
});

test("a format that Kafka 3.9 could not start with is refused", () => {
  const edit = { name: "message.format.version", value: "latest", operation: 0 };
  expect(editConfigs("topic", {}, [edit])).toMatchObject({ error: "INVALID_CONFIG" });
});

test("the old bound on timestamps holds on each side that has no bound of its own", () => {
  expect(resolveTopicConfig({ ...OLD, "message.timestamp.after.max.ms": "9" })).toMatchObject({
    messageTimestampBeforeMaxMs: 5,
    messageTimestampAfterMaxMs: 9,
  });
});
