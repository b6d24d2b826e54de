import type { BrokerId, Position, TopicId } from "@millrace/metadata";
import type { MetadataCopy } from "../image/metadata-copy.ts";

export interface HeldLog {
  readonly topicId: TopicId;
  readonly topic: string;
  readonly partition: number;
  /** The leader epoch of its last record, or -1 when it has none. Undefined when that is not known. */
  readonly lastEpoch?: number | undefined;
}

/** What one broker's folders say. */
export interface BrokerReport {
  readonly brokerId: BrokerId;
  /** The furthest that the broker followed the metadata. Its copy may be older. */
  readonly position: Position;
  readonly logs: readonly HeldLog[];
  /** It holds no other logs than these. */
  readonly listsAllLogs: boolean;
  /** The broker itself would have nothing to add, so the recovery need not wait for it. */
  readonly isFinal: boolean;
}

export interface RecoverySource extends BrokerReport {
  readonly copy: MetadataCopy | undefined;
}

/** A source without the bulk of its copy, so that those of all brokers fit in memory together. */
export interface SourceSummary extends BrokerReport {
  readonly copy: (Pick<MetadataCopy, "position" | "deletedTopicIds"> & { topicIds: TopicId[] }) | undefined;
}

export function summarize({ copy, ...report }: RecoverySource): SourceSummary {
  if (copy === undefined) return { ...report, copy };
  const { position, deletedTopicIds, topics } = copy;
  return { ...report, copy: { position, deletedTopicIds, topicIds: topics.map(({ id }) => id) } };
}
