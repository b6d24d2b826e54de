export * from "./object-store.ts";
export * from "./store-error.ts";
