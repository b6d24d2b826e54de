import {
  Fetch,
  type FetchResponse,
  type Input,
  type MaybePromise,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { longPoll } from "../fetch/long-poll.ts";
import { ReplyBuilder } from "../fetch/reply-builder.ts";
import { NO_SESSION } from "../fetch/sessions.ts";
import { Inspector, TOPIC_IDS_VERSION } from "../fetch/standing.ts";
import { defineApi } from "../requests/exchange.ts";

const access = { operation: Operation.READ, resource: ResourceType.TOPIC };

/** Followers replicate over gRPC, so whoever sends this is a consumer, whatever replica id it gives. */
export const fetch = defineApi(Fetch, { versions: [4, 17], access }, (request, exchange, version) => {
  const { broker, caller } = exchange;
  const opened = broker.fetchSessions.open(request, caller.principal, version >= TOPIC_IDS_VERSION);
  if (typeof opened === "number") return { errorCode: opened, sessionId: NO_SESSION };

  const inspector = new Inspector(exchange, version, request.isolationLevel);
  const reply = (): MaybePromise<Input<FetchResponse>> => {
    if (opened.sessionId === NO_SESSION) opened.set.close();
    const maxBytes = Math.min(broker.settings["fetch.max.bytes"], broker.quotas.maxFetchBytes(caller));
    return new ReplyBuilder(exchange, request, opened, inspector, maxBytes).build();
  };
  return longPoll(exchange, request, opened, inspector)?.then(reply) ?? reply();
});
