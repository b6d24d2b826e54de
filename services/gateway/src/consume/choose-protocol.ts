import { type ClusterImage, whenFeaturesRise } from "@millrace/metadata";
import { GatewayError, invalid } from "../messages/errors.ts";
import type { RequestOf } from "../messages/types.ts";
import { checkRange } from "../messages/validation.ts";
import { COOPERATIVE_STICKY, RANGE, ROUND_ROBIN } from "./assignors.ts";
import type { GroupProtocol } from "./group-member.ts";

type Start = NonNullable<RequestOf<"Subscribe">["start"]>;
type ByAssignor<Value> = Partial<Record<Start["assignor"], Value>>;

/** It can join any group of stock clients. */
export const DEFAULT_PROTOCOL = {
  name: "classic",
  assignors: [RANGE, ...ROUND_ROBIN, COOPERATIVE_STICKY],
  sessionTimeoutMs: 45_000,
} as const satisfies GroupProtocol;

const CLASSIC_ASSIGNORS: ByAssignor<readonly string[]> = {
  ASSIGNOR_UNSPECIFIED: DEFAULT_PROTOCOL.assignors,
  ASSIGNOR_RANGE: [RANGE],
  ASSIGNOR_ROUND_ROBIN: ROUND_ROBIN,
  ASSIGNOR_COOPERATIVE_STICKY: [COOPERATIVE_STICKY],
};

const SERVER_ASSIGNORS: ByAssignor<string | null> = {
  ASSIGNOR_UNSPECIFIED: null,
  ASSIGNOR_RANGE: "range",
  ASSIGNOR_UNIFORM: "uniform",
};

export function protocolOf(start: Start, image: ClusterImage): GroupProtocol {
  return start.groupProtocol === "GROUP_PROTOCOL_CONSUMER"
    ? consumerProtocol(start, image)
    : classicProtocol(start);
}

function classicProtocol({ assignor, sessionTimeoutMs }: Start): GroupProtocol {
  const assignors = CLASSIC_ASSIGNORS[assignor];
  if (assignors === undefined)
    throw invalid("start.assignor", "the uniform assignor needs the consumer group protocol.");
  const timeoutMs = sessionTimeoutMs || DEFAULT_PROTOCOL.sessionTimeoutMs;
  return {
    name: "classic",
    assignors,
    sessionTimeoutMs: checkRange(timeoutMs, "start.sessionTimeoutMs", 100, 3_600_000),
  };
}

function consumerProtocol({ assignor, sessionTimeoutMs }: Start, image: ClusterImage): GroupProtocol {
  const serverAssignor = SERVER_ASSIGNORS[assignor];
  if (serverAssignor === undefined)
    throw invalid("start.assignor", "the consumer group protocol has only the uniform and range assignors.");
  if (sessionTimeoutMs !== 0) {
    const problem =
      "with the consumer group protocol, set the group's config consumer.session.timeout.ms instead.";
    throw invalid("start.sessionTimeoutMs", problem);
  }
  if (!image.hasFeature("group.version")) {
    const field = "start.groupProtocol";
    const message = `${field}: the consumer group protocol is off ${whenFeaturesRise(image.features.finalized)}`;
    throw new GatewayError("FAILED_PRECONDITION", message, { field });
  }
  return { name: "consumer", serverAssignor };
}
