import type { TopicId } from "@millrace/metadata";
import { invalid } from "../messages/errors.ts";
import { quoted } from "../messages/validation.ts";

const RECEIPT = /^([\w-]{22})\.([\w-]{21}[AQgw])\.(0|[1-9]\d{0,8})\.(0|[1-9]\d{0,15})$/;

export const queueSubject = (name: string): string => `Queue ${quoted(name)}`;

/** The prefix keeps a made-up receipt from naming the locks of a Kafka client, whose member id is no secret. */
export const memberIdOf = (lease: string): string => `lease-${lease}`;

/** All that a gateway needs to acknowledge a job, so that none has to remember it. */
export interface Receipt {
  /** Names the lock at the partition's leader. Each fetch has its own. */
  readonly lease: string;
  readonly topicId: TopicId;
  readonly partition: number;
  readonly offset: number;
}

export function formatReceipt({ lease, topicId, partition, offset }: Receipt): string {
  return `${lease}.${topicId}.${partition}.${offset}`;
}

export function parseReceipt(text: string, field: string): Receipt {
  const [, lease, topicId, partition, offset] = RECEIPT.exec(text) ?? [];
  if (lease === undefined || topicId === undefined || !Number.isSafeInteger(Number(offset)))
    throw invalid(field, "it is not the receipt of a job.");
  return { lease, topicId, partition: Number(partition), offset: Number(offset) };
}
