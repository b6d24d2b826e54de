export * from "./acls.ts";
export * from "./adoption.ts";
export * from "./configs.ts";
export * from "./controller.ts";
export * from "./controller-state.ts";
export * from "./history.ts";
export * from "./members.ts";
export * from "./topics.ts";
