import { ClusterImage, desanitize, sanitize } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { parseSettings } from "@millrace/runtime";
import { expect, test } from "vitest";
import { describeClientQuotas, planAlterClientQuotas, Quotas } from "../index.ts";
import { changeImage } from "../testing.ts";
import { resolveQuota } from "./resolve-quota.ts";

const PRODUCE = "producer_byte_rate";
const identity = (user = "u", clientId = "c") => ({ principal: `User:${user}`, clientId, clientAddress: "" });
const entity = (user, client) =>
  [
    { entityType: "user", entityName: user },
    { entityType: "client-id", entityName: client },
  ].filter((part) => part.entityName !== undefined);

function set(image, parts, value, key = PRODUCE) {
  const entries = [{ entity: parts, ops: [{ key, value, remove: value === undefined }] }];
  return changeImage(image, { configs: planAlterClientQuotas(image, { entries }).configs });
}

function metered(image) {
  const time = { ms: 0 };
  return { time, quotas: new Quotas({ monotonicMs: () => time.ms }, parseSettings(), image) };
}

test("the eight levels apply from the most specific to the least", () => {
  const levels = [
    ["u", "c"],
    ["u", null],
    ["u"],
    [null, "c"],
    [null, null],
    [null],
    [undefined, "c"],
    [undefined, null],
  ].map((names) => entity(...names));
  const image = new ClusterImage();
  for (const [i, level] of levels.entries()) set(image, level, i + 1);
  const seen = levels.map((level) => {
    const { limit, sharedBy } = resolveQuota(image, PRODUCE, identity());
    set(image, level, undefined);
    return `${limit} ${sharedBy}`;
  });
  expect(seen).toEqual(["1 u/c", "2 u/c", "3 u", "4 u/c", "5 u/c", "6 u", "7 /c", "8 /c"]);
  expect(resolveQuota(image, PRODUCE, identity())).toBeUndefined();
});

test("a client that waits out its throttle times gets its rate", () => {
  const { time, quotas } = metered(set(new ClusterImage(), entity("u"), 5e6));
  let sent = 0;
  for (; time.ms < 30_000; sent += 1e6) time.ms += Math.max(quotas.record(PRODUCE, identity(), 1e6), 1);
  expect(sent / 30 / 5e6).toBeCloseTo(31 / 30, 2);
});

test("a user's clients share a quota, other users and services do not, and a change applies at once", () => {
  const image = set(new ClusterImage(), entity(null), 1000);
  const { quotas } = metered(image);
  const callers = [identity("u", "a"), identity("u", "b"), identity("v"), { ...identity(), principal: "" }];
  expect(callers.map((caller) => quotas.record(PRODUCE, caller, 1500))).toEqual([500, 2000, 500, 0]);
  set(image, entity("u"), 1e6);
  expect(quotas.record(PRODUCE, identity(), 1500)).toBe(0);
});

test("request time is a share of one thread, and a fetch is at most one burst", () => {
  const { quotas } = metered(
    set(
      set(new ClusterImage(), entity("u"), 10, "request_percentage"),
      entity("u"),
      700,
      "consumer_byte_rate",
    ),
  );
  expect([100, 50, 60_000].map((ms) => quotas.record("request_percentage", identity(), ms))).toEqual([
    0, 500, 1000,
  ]);
  expect([quotas.maxFetchBytes(identity()), quotas.maxFetchBytes(identity("v"))]).toEqual([700, Infinity]);
});

test("no name becomes a path or the default", () => {
  const names = ["..", "<default>", "a/clients/b", "é *%41"];
  expect(names.map(sanitize)).toEqual(["%2E%2E", "%3Cdefault%3E", "a%2Fclients%2Fb", "%C3%A9%20%2A%2541"]);
  expect(names.map(sanitize).map(desanitize)).toEqual(names);
});

test("quotas are described by exact, default and any names, strictly or not", () => {
  const image = new ClusterImage();
  for (const [i, parts] of [
    entity("u"),
    entity("u", "c/d"),
    entity(null),
    entity(undefined, "c/d"),
  ].entries())
    set(image, parts, i + 1);
  const find = (entityType, matchType, match, strict) =>
    describeClientQuotas(image, { components: [{ entityType, matchType, match }], strict }).entries?.map(
      ({ values }) => values[0].value,
    );
  expect([
    find("user", 0, "u"),
    find("user", 0, "u", true),
    find("user", 1, null),
    find("user", 2, null),
    find("client-id", 0, "c/d"),
    find("user", 0, null),
  ]).toEqual([[1, 2], [1], [3], [1, 2, 3], [2, 4], undefined]);
});

test.each([
  [[], PRODUCE, 1],
  [entity(""), PRODUCE, 1],
  [entity("u"), "SCRAM-SHA-256", 1],
  [entity("u"), PRODUCE, 0],
  [entity("u"), PRODUCE, 1.5],
  [entity("u"), PRODUCE, Number.NaN],
])("a bad quota changes nothing (%#)", (parts, key, value) => {
  const plan = planAlterClientQuotas(new ClusterImage(), {
    entries: [{ entity: parts, ops: [{ key, value }] }],
  });
  expect(plan).toMatchObject({
    configs: [],
    response: { entries: [{ errorCode: ErrorCode.INVALID_REQUEST }] },
  });
});
