import { isReassigning } from "../health.ts";
import { throttleIn } from "../throttle.ts";
import { type CheckInput, NOTICE, type Problem } from "./check.ts";

export function checkThrottles({ session, topics }: CheckInput): Problem[] {
  if (throttleIn(session.image) === 0 || topics.some((topic) => topic.partitions.some(isReassigning)))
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
