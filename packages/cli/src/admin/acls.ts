import type { Api } from "@millrace/client";
import { mapConcurrently, type Session } from "./connect/session.ts";
import { actionOf, atMostOne, CommandError, required } from "./input/usage.ts";
import { pluralize, table } from "./output/format.ts";
import { printNote } from "./output/terminal.ts";

type BooleanFlag = "list" | "add" | "remove" | "cluster" | "producer" | "consumer" | "idempotent" | "force";
type ListFlag =
  | "topic"
  | "group"
  | "transactionalId"
  | "delegationToken"
  | "userPrincipal"
  | "allowPrincipal"
  | "denyPrincipal"
  | "allowHost"
  | "denyHost"
  | "principal";

export interface AclFlags extends Partial<Record<BooleanFlag, true>>, Partial<Record<ListFlag, string[]>> {
  readonly resourcePatternType?: "literal" | "prefixed" | "any" | "match";
  readonly operation?: Api.Operation[];
}

type Resource = Pick<Api.Acl, "resourceType" | "resourceName" | "patternType">;

const RULE_FLAGS = [
  "allowPrincipal",
  "denyPrincipal",
  "allowHost",
  "denyHost",
  "operation",
  "producer",
  "consumer",
  "idempotent",
] as const;
const PRODUCER: Partial<Record<Api.ResourceType, Api.Operation[]>> = {
  topic: ["write", "describe", "create"],
  "transactional-id": ["write", "describe"],
  cluster: ["idempotent-write"],
};
const CONSUMER: Partial<Record<Api.ResourceType, Api.Operation[]>> = {
  topic: ["read", "describe"],
  group: ["read"],
};

export function acls(session: Session, flags: AclFlags): Promise<void> {
  const action = actionOf(flags, {
    list: ["principal"],
    add: [...RULE_FLAGS, "force"],
    remove: [...RULE_FLAGS, "force"],
  });
  if (action !== "list" && resourcesOf(flags).length === 0)
    throw new CommandError("Give --topic, --group, --transactional-id or --cluster.");
  return { list, add, remove }[action](session, flags);
}

function resourcesOf(flags: AclFlags): Resource[] {
  const patternType =
    flags.resourcePatternType === "any" ? "unspecified" : (flags.resourcePatternType ?? "literal");
  const named = (resourceType: Api.ResourceType, names: readonly string[] = []): Resource[] =>
    names.map((resourceName) => {
      // In a filter an empty name matches all, and an unset shell variable must not mean that.
      if (resourceName === "")
        throw new CommandError(
          `--${resourceType === "user" ? "user-principal" : resourceType} needs a name, or * for all.`,
        );
      return { resourceType, resourceName, patternType };
    });
  const cluster: Resource[] =
    flags.cluster || flags.idempotent
      ? [{ resourceType: "cluster", resourceName: "kafka-cluster", patternType: "literal" }]
      : [];
  return [
    ...named("topic", flags.topic),
    ...named("group", flags.group),
    ...named("transactional-id", flags.transactionalId),
    ...named("delegation-token", flags.delegationToken),
    ...named("user", flags.userPrincipal),
    ...cluster,
  ];
}

function operationsOn({ resourceType }: Resource, flags: AclFlags): Api.Operation[] {
  if (!flags.producer && !flags.consumer) return flags.operation ?? ["all"];
  const operations = new Set([
    ...((flags.producer && PRODUCER[resourceType]) || []),
    ...((flags.consumer && CONSUMER[resourceType]) || []),
  ]);
  if (operations.size === 0)
    throw new CommandError(
      `--${resourceType} does not go with ${flags.producer ? "--producer" : "--consumer"}.`,
    );
  return [...operations];
}

/** A new ACL needs a type and a name, which an unset shell variable would leave out. A stored one may lack either. */
function checkPrincipal(principal: string, isNew = false): string {
  if (isNew ? /^[^:]+:./s.test(principal) : principal.includes(":")) return principal;
  throw new CommandError(`A principal has its type in front, such as User:${principal || "alice"}.`);
}

export function rulesOf(flags: AclFlags): Api.Acl[] {
  for (const role of ["producer", "consumer"] as const) {
    if (!flags[role]) continue;
    atMostOne(flags, [role, "operation"]);
    atMostOne(flags, [role, "denyPrincipal"]);
    required(flags, "topic", role);
  }
  if (flags.consumer) required(flags, "group", "consumer");
  if (flags.idempotent) required(flags, "producer", "idempotent");
  const entries = (["allow", "deny"] as const).flatMap((permission) => {
    const hosts = flags[`${permission}Host`];
    const principals = hosts
      ? required(flags, `${permission}Principal`, `${permission}Host`)
      : (flags[`${permission}Principal`] ?? []);
    return principals.flatMap((principal) =>
      (hosts ?? ["*"]).map((host) => ({
        permission,
        principal: checkPrincipal(principal, flags.add),
        host: host || "*",
      })),
    );
  });
  return resourcesOf(flags).flatMap((resource) =>
    entries.flatMap((entry) =>
      operationsOn(resource, flags).map((operation) => ({ ...resource, ...entry, operation })),
    ),
  );
}

function aclTable(found: readonly Api.Acl[]): string[] {
  const rows = found.map((acl) => [
    acl.resourceType,
    acl.resourceName,
    acl.patternType,
    acl.principal,
    acl.host,
    acl.operation,
    acl.permission,
  ]);
  return rows.length === 0
    ? []
    : table(["RESOURCE", "NAME", "PATTERN", "PRINCIPAL", "HOST", "OPERATION", "PERMISSION"], rows.sort());
}

async function matching(session: Session, filters: readonly Partial<Api.Acl>[]): Promise<Api.Acl[]> {
  const admin = await session.admin();
  const found = await mapConcurrently(filters, async (filter) => (await admin.listAcls({ filter })).acls);
  return [...new Map(found.flat().map((acl) => [JSON.stringify(acl), acl])).values()];
}

async function list(session: Session, flags: AclFlags): Promise<void> {
  const resources = resourcesOf(flags);
  const principals = flags.principal?.map((principal) => checkPrincipal(principal));
  const all = await matching(session, resources.length > 0 ? resources : [{}]);
  const found = all.filter(({ principal }) => principals?.includes(principal) ?? true);
  if (found.length === 0 && !session.isJson) printNote("No ACL matches.");
  await session.show(found, aclTable(found));
}

async function add(session: Session, flags: AclFlags): Promise<void> {
  if (flags.resourcePatternType === "any" || flags.resourcePatternType === "match")
    throw new CommandError("A new ACL is literal or prefixed.");
  const rules = rulesOf(flags);
  if (rules.length === 0) throw new CommandError("--add needs --allow-principal or --deny-principal.");
  await (await session.admin()).createAcls({ acls: rules });
  await session.show(rules, [`Added ${pluralize(rules.length, "ACL")}.`, ...aclTable(rules)]);
}

async function remove(session: Session, flags: AclFlags): Promise<void> {
  const rules = rulesOf(flags);
  if (rules.length === 0 && RULE_FLAGS.some((name) => flags[name]))
    throw new CommandError("Say whose ACLs to remove, with --allow-principal or --deny-principal.");
  if (rules.length === 0 && !flags.force) {
    const found = await matching(session, resourcesOf(flags));
    throw new CommandError(
      `That would remove all of the resource's ACLs, of which there are ${found.length}. Add --force, or name a principal.`,
    );
  }
  const { deleted } = await (await session.admin()).deleteAcls({
    filters: rules.length > 0 ? rules : resourcesOf(flags),
  });
  if (deleted.length === 0 && !flags.force)
    throw new CommandError(
      "No ACL matches, so none was removed. The operation, host and pattern type must be those that --list shows.",
    );
  await session.show(deleted, [`Removed ${pluralize(deleted.length, "ACL")}.`, ...aclTable(deleted)]);
}
