import type { Topic as KnownTopic } from "@millrace/metadata";
import type { KafkaClient } from "../../../kafka/client.ts";
import type { Finding, Problem } from "../../../messages/types.ts";
import type { GatewayInfo } from "../../handler.ts";

const MAX_SUBJECTS = 20;

export const CRITICAL = "SEVERITY_CRITICAL";
export const WARNING = "SEVERITY_WARNING";
export const NOTICE = "SEVERITY_NOTICE";

export interface CheckInput {
  readonly client: KafkaClient;
  readonly gateway: GatewayInfo;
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
  const counted = `${subjects.length} ${noun}${subjects.length === 1 ? "" : "s"}`;
  return [{ severity, summary: `${counted} ${summary}`, advice, subjects: subjects.slice(0, MAX_SUBJECTS) }];
}
