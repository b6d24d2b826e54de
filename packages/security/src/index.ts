export { CLUSTER_NAME, Operation, PatternType, PermissionType, ResourceType } from "@millrace/protocol";
export type * from "./authorization/authorizer.ts";
export * from "./authorization/caller.ts";
export * from "./authorization/callers.ts";
