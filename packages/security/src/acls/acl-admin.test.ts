import { ClusterImage } from "@millrace/metadata";
import { ErrorCode, PatternType } from "@millrace/protocol";
import { expect, test } from "vitest";
import { describeAcls, planCreateAcls, planDeleteAcls } from "../index.ts";
import { changeImage } from "../testing.ts";

const creation = (resourceName, rest) => ({
  resourceType: 2,
  resourceName,
  resourcePatternType: 3,
  principal: "User:a",
  host: "*",
  operation: 3,
  permissionType: 3,
  ...rest,
});
const ANY = {
  resourceTypeFilter: 1,
  resourceNameFilter: null,
  patternTypeFilter: 1,
  principalFilter: null,
  hostFilter: null,
  operation: 1,
  permissionType: 1,
};
const creations = [
  creation("orders"),
  creation("*"),
  creation("ord", { resourcePatternType: 4 }),
  creation("other", { principal: "User:b" }),
];
const image = changeImage(new ClusterImage(), {
  addedAcls: planCreateAcls(new ClusterImage(), { creations }).added,
});

test.each([
  [{}, ["orders", "*", "ord", "other"]],
  [{ resourceNameFilter: "orders" }, ["orders"]],
  [{ resourceNameFilter: "orders", patternTypeFilter: PatternType.MATCH }, ["orders", "*", "ord"]],
  [{ patternTypeFilter: PatternType.PREFIXED }, ["ord"]],
  [{ principalFilter: "User:b" }, ["other"]],
  [{ operation: 4 }, []],
])("the filter %j finds %j", (filter, names) => {
  expect(
    describeAcls(image, { ...ANY, ...filter }).resources.map(({ resourceName }) => resourceName),
  ).toEqual(names);
});

test.each([
  { resourceType: 1 },
  { resourceType: 4 },
  { resourceName: "" },
  { resourcePatternType: 2 },
  { principal: "alice" },
  { operation: 1 },
  { permissionType: 9 },
])("an ACL with %j is refused alone", (fault) => {
  const { added, response } = planCreateAcls(image, {
    creations: [creation("new", fault), creation("good"), creation("orders")],
  });
  expect(response.results.map(({ errorCode }) => errorCode)).toEqual([ErrorCode.INVALID_REQUEST, 0, 0]);
  expect(added.map(({ resourceName }) => resourceName)).toEqual(["good"]);
});

test("overlapping filters each report an ACL that is removed once, and an unknown filter removes nothing", () => {
  const filter = { ...ANY, principalFilter: "User:b" };
  const { removed, response } = planDeleteAcls(image, {
    filters: [filter, filter, { ...ANY, operation: 0 }],
  });
  expect(removed.map(({ resourceName }) => resourceName)).toEqual(["other"]);
  expect(response.filterResults.map((result) => result.matchingAcls?.length ?? result.errorCode)).toEqual([
    1,
    1,
    ErrorCode.INVALID_REQUEST,
  ]);
});
