import { missingBrokerIds } from "../health.ts";
import { type CheckInput, CRITICAL, type Problem, problemWith, WARNING } from "./check.ts";

export function checkServices({ session: { image, core }, topics }: CheckInput): Problem[] {
  const absent = (summary: string, advice: string): Problem => ({
    severity: CRITICAL,
    summary,
    advice,
    subjects: [],
  });
  const missing = missingBrokerIds(image, topics).map((id) => `broker ${id}`);
  return [
    ...(core.link.isCurrent
      ? []
      : [
          absent(
            "No controller is active, so no leader can be elected.",
            "Start a controller, and check that it reaches ZooKeeper.",
          ),
        ]),
    ...(image.members("coordinator").size > 0
      ? []
      : [absent("No coordinator is live, so groups and transactions do not work.", "Start a coordinator.")]),
    ...problemWith(
      WARNING,
      missing,
      "broker",
      "with replicas cannot be reached.",
      "Start each again. If one is gone for good, drain it.",
    ),
  ];
}
