import * as apis from "../generated/index.ts";
import { atTop, type Refusal, refusal } from "./refusal.ts";

export const SECURITY_REFUSALS: readonly Refusal[] = [
  refusal(apis.SaslHandshake, atTop),
  refusal(apis.SaslAuthenticate, atTop),
  refusal(apis.DescribeAcls, atTop),
  refusal(apis.CreateAcls, ({ creations }, failure) => ({ results: creations.map(() => failure) })),
  refusal(apis.DeleteAcls, ({ filters }, failure) => ({ filterResults: filters.map(() => failure) })),
  refusal(apis.DescribeClientQuotas, (_, failure) => ({ ...failure, entries: null })),
  refusal(apis.AlterClientQuotas, ({ entries }, failure) => ({
    entries: entries.map(({ entity }) => ({ entity, ...failure })),
  })),
  refusal(apis.DescribeUserScramCredentials, ({ users }, failure) => ({
    ...failure,
    results: users?.map(({ name }) => ({ user: name, ...failure })),
  })),
  refusal(apis.AlterUserScramCredentials, ({ deletions, upsertions }, failure) => {
    const users = new Set([...deletions, ...upsertions].map(({ name }) => name));
    return { results: [...users].sort().map((user) => ({ user, ...failure })) };
  }),
];
