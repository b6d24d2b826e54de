export * from "./clock.ts";
export * from "./host.ts";
export * from "./invariant.ts";
export * from "./random.ts";
