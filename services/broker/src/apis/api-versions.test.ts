import { SUPPORTED_FEATURES } from "@millrace/metadata";
import { APIS } from "@millrace/protocol";
import { expect, test } from "vitest";
import { advertisedVersions } from "./api-versions.ts";

/** As if every version that has a codec were served. */
function newestOf(finalized) {
  const handlers = APIS.map((api) => ({ api, versions: api.request.versions }));
  const nameOf = (key) => APIS.find((api) => api.key === key).name;
  return Object.fromEntries(
    advertisedVersions(handlers, finalized).map(({ apiKey, maxVersion }) => [nameOf(apiKey), maxVersion]),
  );
}

test("with no feature, only what release 0.1.0 serves is advertised, and the versions that transactions v2 would need", () => {
  const newest = newestOf({});
  expect(Object.keys(newest)).toHaveLength(47);
  expect(newest).toMatchObject({ OffsetCommit: 9, AlterPartitionReassignments: 0 });
  expect(newest).toMatchObject({ Produce: 12, EndTxn: 5, TxnOffsetCommit: 5 });
});

test("each protocol also waits for its own feature", () => {
  const newest = newestOf({ "millrace.version": 1, "transaction.version": 1 });
  expect(newest).toMatchObject({ Produce: 12, EndTxn: 5, TxnOffsetCommit: 5, OffsetCommit: 10 });
  expect(Object.keys(newest).filter((name) => /Share|ConsumerGroup/.test(name))).toEqual([]);
});

test("with every feature, nothing is held back", () => {
  const all = { ...SUPPORTED_FEATURES, "group.version": 1, "transaction.version": 2, "share.version": 1 };
  expect(newestOf(all)).toEqual(Object.fromEntries(APIS.map((api) => [api.name, api.request.versions[1]])));
});
