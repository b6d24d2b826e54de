import * as apis from "../generated/index.ts";
import { type ErrorBuilder, errorBuilder, topLevelError } from "./builder.ts";

export const SECURITY_ERRORS: readonly ErrorBuilder[] = [
  errorBuilder(apis.SaslHandshake, topLevelError),
  errorBuilder(apis.SaslAuthenticate, topLevelError),
  errorBuilder(apis.DescribeAcls, topLevelError),
  errorBuilder(apis.CreateAcls, ({ creations }, error) => ({ results: creations.map(() => error) })),
  errorBuilder(apis.DeleteAcls, ({ filters }, error) => ({ filterResults: filters.map(() => error) })),
  errorBuilder(apis.DescribeClientQuotas, (_, error) => ({ ...error, entries: null })),
  errorBuilder(apis.AlterClientQuotas, ({ entries }, error) => ({
    entries: entries.map(({ entity }) => ({ entity, ...error })),
  })),
  errorBuilder(apis.DescribeUserScramCredentials, ({ users }, error) => ({
    ...error,
    results: users?.map(({ name }) => ({ user: name, ...error })),
  })),
  errorBuilder(apis.AlterUserScramCredentials, ({ deletions, upsertions }, error) => {
    const users = new Set([...deletions, ...upsertions].map(({ name }) => name));
    return { results: [...users].sort().map((user) => ({ user, ...error })) };
  }),
  errorBuilder(apis.CreateDelegationToken, (_, { errorCode }) => ({
    errorCode,
    principalType: "User",
    principalName: "ANONYMOUS",
    tokenRequesterPrincipalType: "User",
    tokenRequesterPrincipalName: "ANONYMOUS",
    issueTimestampMs: -1,
    expiryTimestampMs: -1,
    maxTimestampMs: -1,
  })),
  errorBuilder(apis.RenewDelegationToken, topLevelError),
  errorBuilder(apis.ExpireDelegationToken, topLevelError),
  errorBuilder(apis.DescribeDelegationToken, topLevelError),
];
