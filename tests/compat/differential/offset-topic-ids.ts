import { type Api, OffsetCommit, OffsetFetch, TxnOffsetCommit } from "@millrace/protocol";

/** The versions from which the calls about offsets name topics by id. */
const FIRST_WITH_IDS = new Map<Api, number>([
  [OffsetCommit, 10],
  [OffsetFetch, 10],
  [TxnOffsetCommit, 6],
]);
const UNKNOWN_ID = "dW5rbm93bi10b3BpYy1pZA";

interface Named {
  readonly topics?: readonly { readonly name?: string }[] | null;
  readonly groups?: readonly Named[];
}

/** Adds ids to a request that has topics' names, so that one script serves every version. */
export async function withOffsetTopicIds<Request>(
  api: Api,
  version: number,
  request: Request,
  lookUp: () => Promise<ReadonlyMap<string | null, string>>,
): Promise<Request> {
  if (version < (FIRST_WITH_IDS.get(api) ?? Infinity)) return request;
  const ids = await lookUp();
  const add = (named: Named): Named => ({
    ...named,
    ...(named.topics && {
      topics: named.topics.map((topic) => ({ ...topic, topicId: ids.get(topic.name ?? null) ?? UNKNOWN_ID })),
    }),
    ...(named.groups && { groups: named.groups.map(add) }),
  });
  return add(request as Named) as Request;
}
