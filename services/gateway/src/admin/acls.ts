import {
  CLUSTER_NAME,
  CreateAcls,
  DeleteAcls,
  type DeleteAclsFilter,
  type DeleteAclsMatchingAcl,
  DescribeAcls,
} from "@millrace/protocol";
import { invalid, succeeded } from "../messages/errors.ts";
import { compareText } from "../messages/topic-partitions.ts";
import type { Acl } from "../messages/types.ts";
import { checkName, checkNotEmpty } from "../messages/validation.ts";
import { OPERATIONS, PATTERN_TYPES, PERMISSIONS, RESOURCE_TYPES } from "./acl-enums.ts";
import type { Handler } from "./handler.ts";

function filterOf(acl: Acl | null): DeleteAclsFilter {
  return {
    resourceTypeFilter: RESOURCE_TYPES.toKafka(acl?.resourceType ?? "RESOURCE_TYPE_UNSPECIFIED"),
    resourceNameFilter: acl?.resourceName || null,
    patternTypeFilter: PATTERN_TYPES.toKafka(acl?.patternType ?? "PATTERN_TYPE_UNSPECIFIED"),
    principalFilter: acl?.principal || null,
    hostFilter: acl?.host || null,
    operation: OPERATIONS.toKafka(acl?.operation ?? "OPERATION_UNSPECIFIED"),
    permissionType: PERMISSIONS.toKafka(acl?.permission ?? "PERMISSION_UNSPECIFIED"),
  };
}

function aclOf(stored: Omit<DeleteAclsMatchingAcl, "errorCode" | "errorMessage">): Acl {
  return {
    resourceType: RESOURCE_TYPES.fromKafka(stored.resourceType),
    resourceName: stored.resourceName,
    patternType: PATTERN_TYPES.fromKafka(stored.patternType),
    principal: stored.principal,
    host: stored.host,
    operation: OPERATIONS.fromKafka(stored.operation),
    permission: PERMISSIONS.fromKafka(stored.permissionType),
  };
}

export const listAcls: Handler<"ListAcls"> = async (client, { filter }) => {
  const reply = await client.request(DescribeAcls, filterOf(filter));
  const { resources } = succeeded(reply, "Listing ACLs", "filter");
  const acls = resources.flatMap((resource) => resource.acls.map((acl) => aclOf({ ...resource, ...acl })));
  return {
    acls: acls.sort(
      (a, b) =>
        compareText(a.resourceType, b.resourceType) ||
        compareText(a.resourceName, b.resourceName) ||
        compareText(a.principal, b.principal),
    ),
  };
};

export const createAcls: Handler<"CreateAcls"> = async (client, { acls }) => {
  const creations = checkNotEmpty(acls, "acls").map((acl, index) => {
    const missing = (["resourceType", "operation", "permission"] as const).find((field) =>
      acl[field].endsWith("_UNSPECIFIED"),
    );
    if (missing) throw invalid(`acls[${index}].${missing}`, "give one.");
    if (acl.patternType === "PATTERN_TYPE_MATCH")
      throw invalid(`acls[${index}].patternType`, "only a filter can match.");
    const name = acl.resourceName || (acl.resourceType === "RESOURCE_TYPE_CLUSTER" ? CLUSTER_NAME : "");
    return {
      resourceType: RESOURCE_TYPES.toKafka(acl.resourceType),
      resourceName: checkName(name, `acls[${index}].resourceName`),
      resourcePatternType: PATTERN_TYPES.toKafka(
        acl.patternType === "PATTERN_TYPE_PREFIXED" ? acl.patternType : "PATTERN_TYPE_LITERAL",
      ),
      principal: checkName(acl.principal, `acls[${index}].principal`),
      host: acl.host || "*",
      operation: OPERATIONS.toKafka(acl.operation),
      permissionType: PERMISSIONS.toKafka(acl.permission),
    };
  });
  const { results } = await client.request(CreateAcls, { creations });
  for (const index of creations.keys()) succeeded(results[index], `acls[${index}]`, `acls[${index}]`);
  return {};
};

export const deleteAcls: Handler<"DeleteAcls"> = async (client, request) => {
  const everything = JSON.stringify(filterOf(null));
  const filters = checkNotEmpty(request.filters, "filters").map(filterOf);
  const blank = filters.findIndex((filter) => JSON.stringify(filter) === everything);
  if (blank >= 0) throw invalid(`filters[${blank}]`, "set at least one field, or it would delete every ACL.");
  const { filterResults } = await client.request(DeleteAcls, { filters }, { once: true });
  const matching = filters.flatMap(
    (_, index) => succeeded(filterResults[index], `filters[${index}]`, `filters[${index}]`).matchingAcls,
  );
  return { deleted: matching.map((acl) => aclOf(succeeded(acl, "Deleting an ACL"))) };
};
