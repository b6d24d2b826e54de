import type { Problem } from "../../../messages/types.ts";
import { isReassigning } from "../../partition-health.ts";
import { throttleIn } from "../../throttle.ts";
import { type CheckInput, NOTICE } from "./check.ts";

export function checkThrottles({ client, topics }: CheckInput): Problem[] {
  if (throttleIn(client.image) === 0 || topics.some((topic) => topic.partitions.some(isReassigning)))
    return [];
  return [
    {
      severity: NOTICE,
      summary: "Replication is throttled, and no replica is being moved.",
      advice: "Lift the throttle, or a replica that falls behind will be slow to catch up.",
      subjects: [],
    },
  ];
}
