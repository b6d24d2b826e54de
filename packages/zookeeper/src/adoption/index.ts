export * from "./convert.ts";
export * from "./status.ts";
export * from "./survey.ts";
export { completeReplicas, FEATURES_THAT_KAFKA_LACKS, wayBackBlockers } from "./to-kafka.ts";
