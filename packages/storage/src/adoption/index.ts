export * from "./from-kafka.ts";
export * from "./survey.ts";
export * from "./to-kafka.ts";
