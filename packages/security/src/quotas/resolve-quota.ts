import { type ClusterImage, DEFAULT_ENTITY, MAX_ENTITY_NAME_CHARS, sanitize } from "@millrace/metadata";
import type { Identity } from "../authorization/authorizer.ts";
import { INTERNAL_PRINCIPAL } from "../authorization/caller.ts";
import { CLIENT_OF_USER, parseQuota, type QuotaKey } from "./quota-entity.ts";

export interface Quota {
  readonly limit: number;
  /** Callers with the same text here share the limit. A default gives each its own. */
  readonly sharedBy: string;
}

/** The most specific of Kafka's eight levels that sets this key. */
export function resolveQuota(
  image: Pick<ClusterImage, "configs">,
  key: QuotaKey,
  { principal, clientId }: Identity,
): Quota | undefined {
  const [users, clients] = [image.configs("users"), image.configs("clients")];
  if (users.size + clients.size === 0 || principal === INTERNAL_PRINCIPAL) return undefined;
  const user = sanitize(principal.slice(principal.indexOf(":") + 1));
  // No stored name is longer, and a meter must not hold 32 KB of a client's choosing.
  const client = sanitize(clientId.slice(0, MAX_ENTITY_NAME_CHARS + 1));

  const at = (configs: typeof users, name: string, sharedBy: string): Quota | undefined => {
    const limit = parseQuota(configs.get(name)?.[key]);
    return limit === undefined ? undefined : { limit, sharedBy };
  };
  const under = (name: string): Quota | undefined =>
    at(users, name + CLIENT_OF_USER + client, `${user}/${client}`) ??
    at(users, name + CLIENT_OF_USER + DEFAULT_ENTITY, `${user}/${client}`) ??
    at(users, name, user);
  return (
    under(user) ??
    under(DEFAULT_ENTITY) ??
    at(clients, client, `/${client}`) ??
    at(clients, DEFAULT_ENTITY, `/${client}`)
  );
}
