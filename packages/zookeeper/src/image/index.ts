export * from "./copy-format.ts";
export * from "./metadata-copy.ts";
export * from "./position-format.ts";
export * from "./stored-cluster.ts";
export * from "./write-plan.ts";
