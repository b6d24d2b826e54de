export * from "./join.ts";
export * from "./link.ts";
