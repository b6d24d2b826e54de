import {
  type AclCreation,
  CreateAcls,
  DeleteAcls,
  DescribeAcls,
  type DescribeAclsRequest,
  Operation,
  PatternType,
  PermissionType,
  ResourceType,
} from "@millrace/protocol";
import { type Scripts, versionsOf } from "../recording-client.ts";

export const ANY_ACL: DescribeAclsRequest = {
  resourceTypeFilter: ResourceType.ANY,
  resourceNameFilter: null,
  patternTypeFilter: PatternType.ANY,
  principalFilter: null,
  hostFilter: null,
  operation: Operation.ANY,
  permissionType: PermissionType.ANY,
};

/** Allows alice one operation on every resource of a type. */
export function grant(
  resource: keyof typeof ResourceType,
  operation: keyof typeof Operation,
  more: Partial<AclCreation> = {},
): AclCreation {
  return {
    resourceType: ResourceType[resource],
    resourceName: resource === "CLUSTER" ? "kafka-cluster" : "*",
    resourcePatternType: PatternType.LITERAL,
    principal: "User:alice",
    host: "*",
    operation: Operation[operation],
    permissionType: PermissionType.ALLOW,
    ...more,
  };
}

const STORED = [
  grant("TOPIC", "READ"),
  grant("TOPIC", "WRITE", { resourceName: "orders" }),
  grant("TOPIC", "ALL", {
    resourceName: "orders",
    principal: "User:*",
    permissionType: PermissionType.DENY,
    host: "10.0.0.1",
  }),
  grant("GROUP", "READ", { resourceName: "a/b c%" }),
  grant("CLUSTER", "ALTER"),
  grant("TRANSACTIONAL_ID", "WRITE", { principal: "Group:ops" }),
];
const PREFIXED = grant("TOPIC", "READ", { resourceName: "ord", resourcePatternType: PatternType.PREFIXED });

const FILTERS: Partial<DescribeAclsRequest>[] = [
  {},
  { resourceTypeFilter: ResourceType.TOPIC },
  ...[PatternType.ANY, PatternType.MATCH, PatternType.LITERAL, PatternType.PREFIXED].flatMap(
    (patternTypeFilter) =>
      ["orders", "ord", "*", null].map((resourceNameFilter) => ({ patternTypeFilter, resourceNameFilter })),
  ),
  ...["User:alice", "User:*", "nonsense", ""].map((principalFilter) => ({ principalFilter })),
  { hostFilter: "*" },
  { operation: Operation.READ },
  { operation: Operation.ALL },
  { permissionType: PermissionType.DENY },
];
const WRONG_FILTERS = [
  { resourceTypeFilter: 0 },
  { patternTypeFilter: 0 },
  { operation: 0 },
  { permissionType: 0 },
  { operation: 99 },
];
const WRONG_ACLS: Partial<AclCreation>[] = [
  ...[0, 1, 99].flatMap((code) => [
    { resourceType: code },
    { resourcePatternType: code },
    { operation: code },
    { permissionType: code },
  ]),
  { resourcePatternType: PatternType.MATCH },
  { resourceName: "" },
  { resourceType: ResourceType.CLUSTER, resourceName: "other" },
  { principal: "alice" },
  { principal: "" },
  { host: "" },
  { host: "10.0.0.0/8" },
  { resourcePatternType: PatternType.PREFIXED },
];

export const ACLS: Scripts = {
  async "storing, finding and deleting ACLs"(recorder) {
    for (const version of versionsOf(CreateAcls)) {
      for (const step of ["new", "again"])
        await recorder.probe(
          step,
          CreateAcls,
          { creations: version === 0 ? STORED : [...STORED, PREFIXED] },
          version,
        );
      for (const filter of FILTERS)
        await recorder.probe(JSON.stringify(filter), DescribeAcls, { ...ANY_ACL, ...filter }, version);
      const filters = [
        { resourceNameFilter: "nothing" },
        { resourceNameFilter: "orders", patternTypeFilter: PatternType.MATCH },
        { operation: Operation.WRITE },
      ];
      await recorder.probe(
        "overlapping filters",
        DeleteAcls,
        { filters: filters.map((filter) => ({ ...ANY_ACL, ...filter })) },
        version,
      );
      await recorder.probe("the rest", DeleteAcls, { filters: [ANY_ACL] }, version);
      await recorder.probe("nothing left", DescribeAcls, ANY_ACL, version);
    }
  },

  async "a wrong ACL or filter"(recorder) {
    for (const wrong of WRONG_ACLS) {
      await recorder.probe(JSON.stringify(wrong), CreateAcls, { creations: [grant("TOPIC", "READ", wrong)] });
      await recorder.call(DeleteAcls, { filters: [ANY_ACL] });
    }
    for (const wrong of WRONG_FILTERS) {
      await recorder.probe(JSON.stringify(wrong), DescribeAcls, { ...ANY_ACL, ...wrong });
      await recorder.probe(JSON.stringify(wrong), DeleteAcls, { filters: [{ ...ANY_ACL, ...wrong }] });
    }
    await recorder.probe("none", CreateAcls, {});
    await recorder.probe("none", DeleteAcls, {});
  },
};
