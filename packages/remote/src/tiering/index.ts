export type { LayoutSizes, RemoteLogOptions, TieredLeader } from "./context.ts";
export * from "./remote-log-manager.ts";
