import {
  Fetch,
  type FetchResponse,
  type Input,
  type MaybePromise,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { delayFetch } from "../fetch/delayed-fetch.ts";
import { TOPIC_IDS_VERSION } from "../fetch/partition-status.ts";
import { FetchReplyBuilder } from "../fetch/reply-builder.ts";
import { NO_SESSION } from "../fetch/sessions.ts";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.READ, resource: ResourceType.TOPIC };

/** Followers replicate over gRPC, so whoever sends this is a consumer, whatever replica id it gives. */
export const fetch = defineApi(Fetch, { versions: [4, 18], access }, (request, context, version) => {
  const { broker, caller, origin, slices } = context;
  const session = broker.fetchSessions.open(request, caller.principal, version >= TOPIC_IDS_VERSION);
  if (typeof session === "number") return { errorCode: session, sessionId: NO_SESSION };

  const fetchContext = { broker, caller, origin, slices, request, version, session, mayReadTopic: new Map() };
  const reply = (): MaybePromise<Input<FetchResponse>> => {
    if (session.sessionId === NO_SESSION) session.set.close();
    const maxBytes = Math.min(broker.settings["fetch.max.bytes"], broker.quotas.maxFetchBytes(caller));
    return new FetchReplyBuilder(fetchContext, maxBytes).build();
  };
  return delayFetch(fetchContext)?.then(reply) ?? reply();
});
