import { expect, test } from "vitest";
import { resolveTopicConfig } from "./resolve.ts";
import { tieringProblem } from "./tiering.ts";

const ON = { "remote.storage.enable": "true" };

test.for([
  [{}, { "local.retention.ms": "-1" }, undefined],
  [{}, { ...ON, "local.retention.ms": "1000", "local.retention.bytes": "-1" }, undefined],
  [{}, { ...ON, "retention.ms": "-1", "local.retention.ms": "-1" }, undefined],
  [{}, { ...ON, "local.retention.ms": "-1" }, /cannot allow more than retention.ms/],
  [{}, { ...ON, "retention.bytes": "10", "local.retention.bytes": "11" }, /more than retention.bytes/],
  [ON, { ...ON, "cleanup.policy": "delete,compact" }, /compacted/],
  [ON, { ...ON, "remote.log.copy.disable": "true" }, undefined],
  [ON, { ...ON, "remote.log.copy.disable": "true", "local.retention.bytes": "5" }, /must be -2/],
  [ON, {}, /remote.log.delete.on.disable=true/],
  [ON, { "remote.log.delete.on.disable": "true", "cleanup.policy": "compact" }, undefined],
])("going from %j to %j has the problem %s", ([before, after, problem]) => {
  const found = tieringProblem(resolveTopicConfig(before), resolveTopicConfig(after));
  expect(found).toEqual(problem && expect.stringMatching(problem));
});
