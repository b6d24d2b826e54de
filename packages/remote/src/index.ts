export * from "./backup/index.ts";
export * from "./layout/index.ts";
export * from "./stores/index.ts";
export * from "./tiering/index.ts";
