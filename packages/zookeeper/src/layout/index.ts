export * from "./acls.ts";
export * from "./configs.ts";
export * from "./ledger.ts";
export * from "./topics.ts";
