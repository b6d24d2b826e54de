import { groupBy } from "@millrace/runtime";
import { INTERNAL_PRINCIPAL } from "@millrace/security";
import type { Core } from "../core.ts";
import type { Lag } from "../messages.ts";
import { Session } from "../session.ts";
import { listGroups } from "./group-views.ts";
import { totalLag } from "./lag.ts";

const MAX_SERIES = 1000;

export interface TopicLag extends Lag {
  readonly group: string;
  readonly topic: string;
}

/** The one thing that a gateway does in its own name. Only /metrics, on the health port, shows the result. */
export async function surveyLag(core: Core): Promise<TopicLag[]> {
  const session = new Session(
    core,
    { principal: INTERNAL_PRINCIPAL, clientAddress: "", clientId: "" },
    core.signal,
  );
  const { groups } = await listGroups(session, { states: [], includeDetails: true });
  return groups
    .flatMap(({ name, partitions }) =>
      [
        ...groupBy(
          partitions.filter(({ lag }) => lag),
          ({ topic }) => topic,
        ),
      ].map(([topic, places]) => ({ group: name, topic, ...totalLag(places) })),
    )
    .sort((a, b) => b.records - a.records)
    .slice(0, MAX_SERIES);
}
