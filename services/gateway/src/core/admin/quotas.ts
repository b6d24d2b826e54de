import { AlterClientQuotas, DescribeClientQuotas } from "@millrace/protocol";
import { checkSome } from "../checks.ts";
import { invalid, succeeded } from "../failure.ts";
import type { Answer, Asked, QuotaEntity } from "../messages.ts";
import type { Session } from "../session.ts";

const MATCH_EXACT = 0;
const MATCH_DEFAULT = 1;

interface Part {
  readonly entityType: string;
  /** Null is the default. */
  readonly entityName: string | null;
}

function partsOf(entity: QuotaEntity | null): Part[] {
  const names = [
    ["user", entity?.user],
    ["client-id", entity?.clientId],
  ] as const;
  return names.flatMap(([entityType, name]) =>
    name === undefined ? [] : { entityType, entityName: name || null },
  );
}

function entityOf(parts: readonly Part[]): QuotaEntity {
  const names = new Map(parts.map(({ entityType, entityName }) => [entityType, entityName ?? ""]));
  return { user: names.get("user"), clientId: names.get("client-id") };
}

export async function listQuotas(
  session: Session,
  { filter }: Asked<"ListQuotas">,
): Promise<Answer<"ListQuotas">> {
  const components = partsOf(filter).map(({ entityType, entityName }) => ({
    entityType,
    matchType: entityName === null ? MATCH_DEFAULT : MATCH_EXACT,
    match: entityName,
  }));
  const { entries } = succeeded(
    await session.ask(DescribeClientQuotas, { components, strict: false }),
    "Listing quotas",
    "filter",
  );
  return {
    quotas: (entries ?? []).map(({ entity, values }) => ({
      entity: entityOf(entity),
      values: values.map(({ key, value }) => ({ name: key, value })),
    })),
  };
}

export async function alterQuota(
  session: Session,
  { entity, set, remove, validateOnly }: Asked<"AlterQuota">,
): Promise<Answer<"AlterQuota">> {
  const parts = partsOf(entity);
  if (parts.length === 0) throw invalid("entity", "give a user, a clientId or both.");
  const ops = [
    ...set.map(({ name, value }) => ({ key: name, value, remove: false })),
    ...remove.map((key) => ({ key, value: 0, remove: true })),
  ];
  const { entries } = await session.ask(AlterClientQuotas, {
    entries: [{ entity: parts, ops: checkSome(ops, "set") }],
    validateOnly,
  });
  succeeded(entries[0], "The quota", "set");
  return {};
}
