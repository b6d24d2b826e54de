import type { Acl } from "@millrace/metadata";
import {
  CLUSTER_NAME,
  type DeleteAclsFilter,
  Operation,
  PatternType,
  PermissionType,
  ResourceType,
} from "@millrace/protocol";
import { type ApiError, invalid } from "../api-error.ts";
import { WILDCARD } from "./acl-index.ts";

export type AclFilter = DeleteAclsFilter;

/** All of a resource's ACLs share one znode. */
const MAX_TEXT_CHARS = 4096;

const within = (value: number, first: number, last: number): boolean => value >= first && value <= last;

export function validateAcl(acl: Acl): ApiError | undefined {
  if (!within(acl.resourceType, ResourceType.TOPIC, ResourceType.USER))
    return invalid(`resourceType ${acl.resourceType} is not one type of resource.`);
  if (!within(acl.patternType, PatternType.LITERAL, PatternType.PREFIXED))
    return invalid("patternType must be LITERAL or PREFIXED.");
  if (!within(acl.operation, Operation.ALL, Operation.DESCRIBE_TOKENS))
    return invalid(`operation ${acl.operation} is not one operation.`);
  if (!within(acl.permissionType, PermissionType.DENY, PermissionType.ALLOW))
    return invalid("permissionType must be ALLOW or DENY.");
  for (const field of ["resourceName", "principal", "host"] as const) {
    if (!within(acl[field].length, 1, MAX_TEXT_CHARS))
      return invalid(`${field} must have 1 to ${MAX_TEXT_CHARS} characters.`);
  }
  if (acl.resourceType === ResourceType.CLUSTER && acl.resourceName !== CLUSTER_NAME)
    return invalid(`resourceName must be ${CLUSTER_NAME} for the cluster.`);
  return acl.principal.includes(":")
    ? undefined
    : invalid("principal must be a type and a name, such as User:alice.");
}

export function validateFilter(filter: AclFilter): ApiError | undefined {
  if (!within(filter.resourceTypeFilter, ResourceType.ANY, ResourceType.USER))
    return invalid("resourceTypeFilter is unknown.");
  if (!within(filter.patternTypeFilter, PatternType.ANY, PatternType.PREFIXED))
    return invalid("patternTypeFilter is unknown.");
  if (!within(filter.operation, Operation.ANY, Operation.DESCRIBE_TOKENS))
    return invalid("operation is unknown.");
  return within(filter.permissionType, PermissionType.ANY, PermissionType.ALLOW)
    ? undefined
    : invalid("permissionType is unknown.");
}

function matchesPattern({ patternTypeFilter, resourceNameFilter: name }: AclFilter, acl: Acl): boolean {
  if (patternTypeFilter !== PatternType.MATCH) {
    const hasType = patternTypeFilter === PatternType.ANY || patternTypeFilter === acl.patternType;
    return hasType && (name === null || name === acl.resourceName);
  }
  if (name === null) return true;
  if (acl.patternType === PatternType.PREFIXED) return name.startsWith(acl.resourceName);
  return acl.resourceName === name || acl.resourceName === WILDCARD;
}

export function matchesFilter(filter: AclFilter, acl: Acl): boolean {
  return (
    (filter.resourceTypeFilter === ResourceType.ANY || filter.resourceTypeFilter === acl.resourceType) &&
    (filter.operation === Operation.ANY || filter.operation === acl.operation) &&
    (filter.permissionType === PermissionType.ANY || filter.permissionType === acl.permissionType) &&
    (filter.principalFilter === null || filter.principalFilter === acl.principal) &&
    (filter.hostFilter === null || filter.hostFilter === acl.host) &&
    matchesPattern(filter, acl)
  );
}
