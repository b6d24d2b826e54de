import { AlterClientQuotas, DescribeClientQuotas } from "@millrace/protocol";
import { invalid, succeeded } from "../messages/errors.ts";
import type { QuotaEntity } from "../messages/types.ts";
import { checkNotEmpty } from "../messages/validation.ts";
import type { Handler } from "./handler.ts";

const MATCH_EXACT = 0;
const MATCH_DEFAULT = 1;

interface EntityComponent {
  readonly entityType: string;
  /** Null is the default. */
  readonly entityName: string | null;
}

function componentsOf(entity: QuotaEntity | null): EntityComponent[] {
  const names = [
    ["user", entity?.user],
    ["client-id", entity?.clientId],
    ["ip", entity?.ip],
  ] as const;
  return names.flatMap(([entityType, name]) =>
    name === undefined ? [] : { entityType, entityName: name || null },
  );
}

function entityOf(parts: readonly EntityComponent[]): QuotaEntity {
  const names = new Map(parts.map(({ entityType, entityName }) => [entityType, entityName ?? ""]));
  return { user: names.get("user"), clientId: names.get("client-id"), ip: names.get("ip") };
}

export const listQuotas: Handler<"ListQuotas"> = async (client, { filter }) => {
  const components = componentsOf(filter).map(({ entityType, entityName }) => ({
    entityType,
    matchType: entityName === null ? MATCH_DEFAULT : MATCH_EXACT,
    match: entityName,
  }));
  const reply = await client.request(DescribeClientQuotas, { components, strict: false });
  const { entries } = succeeded(reply, "Listing quotas", "filter");
  return {
    quotas: (entries ?? []).map(({ entity, values }) => ({
      entity: entityOf(entity),
      values: values.map(({ key, value }) => ({ name: key, value })),
    })),
  };
};

export const alterQuota: Handler<"AlterQuota"> = async (client, { entity, set, remove, validateOnly }) => {
  const parts = componentsOf(entity);
  if (parts.length === 0) throw invalid("entity", "give a user, a clientId, both, or an ip.");
  const ops = [
    ...set.map(({ name, value }) => ({ key: name, value, remove: false })),
    ...remove.map((key) => ({ key, value: 0, remove: true })),
  ];
  const { entries } = await client.request(AlterClientQuotas, {
    entries: [{ entity: parts, ops: checkNotEmpty(ops, "set") }],
    validateOnly,
  });
  succeeded(entries[0], "The quota", "set");
  return {};
};
