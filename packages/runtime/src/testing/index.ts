export * from "./manual-clock.ts";
export * from "./seeded-random.ts";
export * from "./test-host.ts";
export * from "./until.ts";
