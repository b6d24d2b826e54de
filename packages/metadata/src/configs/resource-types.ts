/** Kafka's codes for what has configs. They are numbered apart from the resources of ACLs. */
export const ConfigResourceType = {
  topic: 2,
  broker: 4,
  brokerLogger: 8,
  clientMetrics: 16,
  group: 32,
} as const;
