import type { Acl } from "@millrace/metadata";
import { ZnodeJson } from "./znode-json.ts";

const ACL_VERSION = 1;

/** Kafka's names in ZooKeeper, by the numbers of its protocol. */
const PATTERN_ROOTS = new Map([
  [3, "/kafka-acl"],
  [4, "/kafka-acl-extended/prefixed"],
]);
const RESOURCE_TYPES = numbered(2, "Topic Group Cluster TransactionalId DelegationToken User");
const PERMISSIONS = numbered(2, "Deny Allow");
const OPERATIONS = numbered(
  2,
  "All Read Write Create Delete Alter Describe ClusterAction DescribeConfigs AlterConfigs IdempotentWrite CreateTokens DescribeTokens",
);

function numbered(first: number, names: string): ReadonlyMap<number, string> {
  return new Map(names.split(" ").map((name, offset) => [first + offset, name]));
}

export type AclResource = Pick<Acl, "patternType" | "resourceType" | "resourceName">;

/** The parent of the ACLs of one kind of pattern and resource. */
export interface AclFolder extends Omit<AclResource, "resourceName"> {
  readonly path: string;
}

export const ACL_FOLDERS: readonly AclFolder[] = [...PATTERN_ROOTS].flatMap(([patternType, root]) =>
  [...RESOURCE_TYPES].map(([resourceType, name]) => ({ patternType, resourceType, path: `${root}/${name}` })),
);

/** A resource's name is escaped, so that any text is one step of a path. */
export function aclPath(resource: AclResource): string {
  const step = encodeURIComponent(resource.resourceName);
  return kafkaAclPath({
    ...resource,
    resourceName: step.replace(/^\.\.?$/, (dots) => "%2E".repeat(dots.length)),
  });
}

/** Kafka does not escape the name. */
export function kafkaAclPath({ patternType, resourceType, resourceName }: AclResource): string {
  return `${PATTERN_ROOTS.get(patternType)}/${RESOURCE_TYPES.get(resourceType)}/${resourceName}`;
}

export function encodeAcls(acls: Iterable<Acl>): string {
  const entries = [...acls].map(({ principal, permissionType, operation, host }) => ({
    principal,
    permissionType: PERMISSIONS.get(permissionType),
    operation: OPERATIONS.get(operation),
    host,
  }));
  return JSON.stringify({ version: ACL_VERSION, acls: entries });
}

function numberOf(names: ReadonlyMap<number, string>, name: unknown): number | undefined {
  return [...names].find(([, known]) => known === name)?.[0];
}

function resourceNameOf(step: string, json: ZnodeJson): string {
  try {
    return decodeURIComponent(step);
  } catch {
    throw json.malformed("resource name");
  }
}

/** With `isEscaped` false, the node is Kafka's. */
export function decodeAcls(
  { path, patternType, resourceType }: AclFolder,
  step: string,
  data: string,
  isEscaped = true,
): Acl[] {
  const json = new ZnodeJson(`${path}/${step}`, data, ACL_VERSION);
  const entries = json.value("acls");
  if (!Array.isArray(entries)) throw json.malformed("acls");
  const resourceName = isEscaped ? resourceNameOf(step, json) : step;
  return entries.map((entry: unknown) => {
    const fields: Record<string, unknown> = Object(entry);
    const { principal, host } = fields;
    const operation = numberOf(OPERATIONS, fields.operation);
    const permissionType = numberOf(PERMISSIONS, fields.permissionType);
    if (typeof principal !== "string" || typeof host !== "string" || !operation || !permissionType) {
      throw json.malformed("acls");
    }
    return { resourceType, resourceName, patternType, principal, host, operation, permissionType };
  });
}
