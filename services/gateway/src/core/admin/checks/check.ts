import type { Topic as KnownTopic } from "@millrace/metadata";
import type { Finding } from "../../messages.ts";
import type { Session } from "../../session.ts";

const MAX_SUBJECTS = 20;

export const CRITICAL = "SEVERITY_CRITICAL";
export const WARNING = "SEVERITY_WARNING";
export const NOTICE = "SEVERITY_NOTICE";

export type Problem = Omit<Finding, "check">;

export interface CheckInput {
  readonly session: Session;
  readonly topics: readonly KnownTopic[];
  readonly stuckRebalanceMs: number;
  readonly oldTransactionMs: number;
}

export type Check = (input: CheckInput) => Problem[] | Promise<Problem[]>;

/** Nothing, if there are no subjects. The summary is what comes after their count. */
export function problemWith(
  severity: Finding["severity"],
  subjects: readonly string[],
  noun: string,
  summary: string,
  advice: string,
): Problem[] {
  if (subjects.length === 0) return [];
  return [
    {
      severity,
      summary: `${subjects.length} ${noun}${subjects.length === 1 ? "" : "s"} ${summary}`,
      advice,
      subjects: subjects.slice(0, MAX_SUBJECTS),
    },
  ];
}
