export { CLUSTER_NAME, Operation, PatternType, PermissionType, ResourceType } from "@millrace/protocol";
export * from "./acls/acl-admin.ts";
export * from "./acls/acl-filter.ts";
export { canonicalAddress } from "./acls/address.ts";
export * from "./authentication/authenticator.ts";
export type * from "./authorization/authorizer.ts";
export * from "./authorization/caller.ts";
export * from "./authorization/callers.ts";
export { BUILT_IN_AUTHORIZERS } from "./authorization/load-authorizer.ts";
export * from "./quotas/connection-quotas.ts";
export * from "./quotas/meters.ts";
export * from "./quotas/mutation-quota.ts";
export * from "./quotas/quota-admin.ts";
export { type QuotaKey, quotaKeysOf } from "./quotas/quota-entity.ts";
export * from "./quotas/quotas.ts";
export { jaasOptionsIn } from "./sasl/jaas.ts";
export {
  type Authenticated,
  type Authentication,
  MAX_TOKEN_BYTES,
  type Refused,
  type SaslServer,
  type SaslStep,
} from "./sasl/mechanism.ts";
export {
  MIN_ITERATIONS,
  SCRAM_MECHANISMS,
  SCRAM_SHA_256,
  SCRAM_SHA_512,
  type ScramMechanism,
  saltFrom,
  saltPassword,
} from "./scram/credential.ts";
export * from "./scram/scram-admin.ts";
export { distinguishedName } from "./tls/certificate-names.ts";
export { TlsMaterial, type TlsServerOptions } from "./tls/tls-material.ts";
export * from "./tokens/token-admin.ts";
export * from "./tokens/token-keys.ts";
