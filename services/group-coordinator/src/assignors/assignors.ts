import type { Assignor } from "./assignor.ts";
import { assignRange } from "./range.ts";
import { assignUniform } from "./uniform.ts";

export const ASSIGNORS = { uniform: assignUniform, range: assignRange } as const satisfies Record<
  string,
  Assignor
>;

export type AssignorName = keyof typeof ASSIGNORS;

/** The one that most members name. The order of those that are enabled breaks a tie. */
export function preferredAssignor(
  enabled: readonly AssignorName[],
  votes: Iterable<string | null>,
): AssignorName {
  const counts = new Map<string | null, number>();
  for (const name of votes) counts.set(name, (counts.get(name) ?? 0) + 1);
  return enabled.reduce((best, name) => ((counts.get(name) ?? 0) > (counts.get(best) ?? 0) ? name : best));
}
